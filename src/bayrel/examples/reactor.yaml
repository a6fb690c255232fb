# A chemical reactor that can run away. The numbers are made up for the example.
name: Batch reactor
time_unit: h
data: [reactor-events.csv]

parameters:
  pump: lognormal(mean=0.01, error_factor=3)      # fails to start, or to run for a day

nodes:
  Grid: {failure: 1e-4}
  Diesel: {failure: 0.04}
  Power: {and: [Grid, Diesel]}
  Pump A: {failure: pump}
  Pump B: {failure: pump}
  Cooling: {or: [Power, {and: [Pump A, Pump B]}], label: Standby cooling}
  Sensor: {failure: 0.002}
  Operator: {failure: 0.05}
  Dosing pump: {failure: 0.02}
  Quench: {or: [Power, Dosing pump, {and: [Sensor, Operator]}]}
  Relief: {failure: 0.005, label: Relief valve}

common_causes:
  Pumps: {members: [Pump A, Pump B], beta: 0.1}

event_trees:
  Loss of cooling:
    frequency: gamma(shape=1, mean=0.5 /year)
    sequences:
      C1: {works: [Cooling], end: OK}
      C2: {fails: [Cooling], works: [Quench], end: OK}
      C3: {fails: [Cooling, Quench], works: [Relief], end: Release}
      C4: {fails: [Cooling, Quench, Relief], end: Damage}
  Loss of grid:
    frequency: gamma(shape=1, mean=0.05 /year)
    force: {Grid: failed}
    sequences:
      G1: {works: [Cooling], end: OK}
      G2: {fails: [Cooling], works: [Quench], end: OK}
      G3: {fails: [Cooling, Quench], works: [Relief], end: Release}
      G4: {fails: [Cooling, Quench, Relief], end: Damage}
  Overcharge:
    frequency: 0.02 /year
    sequences:
      O1: {works: [Quench], end: OK}
      O2: {fails: [Quench], works: [Relief], end: Release}
      O3: {fails: [Quench, Relief], end: Damage}
