# Made-up data: one type of pump at eight sites.
name: Pump station
time: 2000
time_unit: h
data: [{file: fleet.csv, node: Pump A}]
parameters:
  typical: lognormal(median=1e-4, error_factor=10)
  spread: uniform(0.05, 2)
  rate: {distribution: "lognormal(mu=log(typical), sigma=spread)", per: site}
nodes:
  Pump A: {life: exponential(rate=rate)}
  Pump B: {life: exponential(rate=rate)}
  Station: {parallel: [Pump A, Pump B]}
