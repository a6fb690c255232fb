name: The forms that version 0.2 added
top: System
time: 6 months
time_unit: h
include: [support.yaml]
parts: [board.csv]
downtime_cost: 50
covariates: {temp: 40}
templates:
  Train:
    arguments: {rate: 2000 FIT}
    top: Flow
    nodes:
      Pump: {life: exponential(rate=rate), repair: exponential(mean=1 day), costs: {failure: 100, inspection: 2}}
      Flow: {or: [Pump, Power]}
crews:
  Shop: {members: [Train A.Pump, Train B.Pump], size: 1}
common_causes:
  Lines: {members: [PT1, PT2], beta: 0.1, beta_detected: 0.05}
nodes:
  Train A: {use: Train, with: {rate: 0.1 /year}}
  Train B: {use: Train}
  Disk: {life: "exponential(rate=1e-6 * exp((temp - 25) / 20))", copies: 4}
  Array: {k_of_n: 3, of: ["Disk[*]"]}
  PT1: &transmitter
    life: exponential(rate=5e-6)
    diagnostic_coverage: 0.6
    test_coverage: 0.9
    test_interval: 1000
    test_duration: 2
    replace_every: 4000
    repair: exponential(mean=8)
    costs: {test: 5, replacement: 20}
  PT2: *transmitter
  Bearing: {life: "weibull(shape=3, scale=20000)", repair: 12, replace_at_age: 3000}
  Turbine:
    states: [good, worn, failed]
    failed_states: [failed]
    transitions:
      - {from: good, to: worn, rate: 1e-4}
      - {from: worn, to: failed, rate: 1e-4}
      - {from: worn, to: good, rate: 1e-2}
      - {from: failed, to: good, rate: 1e-2}
  Imported: {failure: "glm(0.001, 1e-6, 0.1, t)"}
  Left: {life: exponential(rate=1e-6)}
  Right: {life: exponential(rate=1e-6)}
  Both: {series: [Left, Right]}
  Either: {parallel: [Left, Right]}
  Flight:
    phases:
      - {until: 100, needs: Both, stress: {Left: 10, Right: 10}}
      - {until: 900, needs: Either}
  Cooling: {and: [Train A, Train B]}
  Sensing: {and: [PT1, PT2]}
  System: {or: [Cooling, Sensing, Array, Bearing, Turbine, Flight, Board, Imported]}
event_trees:
  Loss of grid:
    frequency: 0.03 /year
    force: {Train B.Pump: failed}
    sequences:
      G1: {works: [Cooling], end: OK}
      G2: {fails: [Cooling], works: [Array], end: OK}
      G3: {fails: [Cooling, Array], end: Damage}
