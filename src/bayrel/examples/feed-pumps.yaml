name: Boiler feed
time: 8760
time_unit: h
downtime_cost: 2000         # for each hour without feed water
parameters:
  overhaul_age: 8000
nodes:
  Pump A: &pump
    life: weibull(shape=2.5, scale=9000)
    repair: exponential(mean=72)
    replace_at_age: overhaul_age
    costs: {failure: 12000, replacement: 2500}
  Pump B: *pump
  Drive:
    states: [good, worn, failed]
    transitions:
      - {from: good, to: worn, rate: 1e-4}
      - {from: worn, to: good, rate: 2e-3}
      - {from: worn, to: failed, rate: 5e-4}
      - {from: failed, to: good, rate: 0.04}
  Controller: {life: exponential(rate=5e-5), repair: exponential(mean=2), costs: {failure: 800}}
  Pumps: {parallel: [Pump A, Pump B]}
  Feed: {or: [Pumps, Drive=failed, Controller]}
