# Made-up data: capacitors aged at three temperatures, and whole drives at one.
name: Motor drive
time: 40000
time_unit: h
covariates: {temp: 55}
data:
  - {file: accelerated.csv, node: Capacitor A}
  - accelerated-drives.csv
parameters:
  life_at_105: lognormal(median=5000, error_factor=10)
  energy: uniform(0.2, 1.5)
  shape: lognormal(median=2, error_factor=3)
  scale: life_at_105 * exp(energy * 11604.5 * (1 / (temp + 273.15) - 1 / 378.15))
nodes:
  Capacitor A: {life: "weibull(shape=shape, scale=scale)"}
  Capacitor B: {life: "weibull(shape=shape, scale=scale)"}
  Control: {life: "exponential(rate=gamma(shape=2, mean=1e-6))"}
  Drive: {series: [Capacitor A, Capacitor B, Control]}
