# Made-up data: every failure of eight compressors, by running hours.
name: Compressor
time: 10000
time_unit: h
data: [compressors.csv]
parameters:
  shape: uniform(0.5, 4)
  scale: lognormal(median=5000, error_factor=10)
nodes:
  Compressor:
    life: weibull(shape=shape, scale=scale)
    repair: 0
    repair_to: old
    replace_at_age: 20000
    costs: {failure: 4000, replacement: 15000}
