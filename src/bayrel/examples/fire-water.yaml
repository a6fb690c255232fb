name: Fire water
time: 2000
time_unit: h
data: [fire-water.csv]
parameters:
  pump_rate: gamma(shape=1, mean=5e-5)
nodes:
  Electric pump: {life: exponential(rate=pump_rate)}
  Grid: {failure: 0.01}
  Diesel pump: {failure: beta(1, 9)}
  Valve: {failure: beta(1, 99)}
  Electric train: {or: [Electric pump, Grid]}
  Both trains: {and: [Electric train, Diesel pump]}
  System: {or: [Valve, Both trains]}
