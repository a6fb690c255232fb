name: Every form
time: 100
time_unit: h
top: [System, Output, Late]
parameters:
  λ: 1e-3
  twice: 2 * λ
nodes:
  A: {failure: 0.1, label: A valve}
  B: {reliability: 0.95}
  C: {life: exponential(rate=λ)}
  D: {life: weibull(shape=2, scale=500)}
  E: {life: gamma(shape=2, rate=twice)}
  F: {life: lognormal(median=900, error_factor=4)}
  G: {life: normal(mean=400, sd=100)}
  H: {life: uniform(0, 2000)}
  Aged: {failure: "min(logistic(-4 + t / 100), if_at_most(floor(t), 500, -expm1(-sqrt(t) / 50), 1))"}
  Switched: {house: false}
  Supply: {states: [normal, high, dead], probabilities: [rest, 0.01, 0.02]}
  Weather: {states: [wet, dry], ordered: false, probabilities: [0.3, 0.7]}
  Diode: {modes: {open: exponential(rate=1e-4), short: exponential(mean=2e4)}}
  CPU:
    parents: [Supply]
    table:
      - {when: [high], failure: 0.6}
      - {when: [any], life: exponential(rate=5e-5)}
  Road: {parents: [Weather], states: [working, failed], probabilities: [[0.8, 0.2], [0.99, 0.01]]}
  Vote: {atleast: 2, of: [A, B, C], coverage: 0.99}
  Enough: {k_of_n: 2, of: [D, E, F]}
  Odd: {xor: [A, G, {not: {not: H}}]}
  Chain: {diagram: [[in, A, C, out], [in, B, D, out], [A, E, D]]}
  Mesh: {network: {source: s, sink: t, links: {A: [s, u], B: [u, t], C: [s, t]}}}
  Noisy: {noisy_or: {Aged: 0.9, Road: 0.3}, leak: 0.001}
  P1: {failure: 0.02}
  P2: {failure: 0.02}
  Q1: {life: exponential(rate=λ)}
  Q2: {life: exponential(rate=λ)}
  Q3: {life: exponential(rate=λ)}
  R1: {failure: 0.03}
  R2: {failure: 0.03}
  S1: {failure: 0.04}
  S2: {failure: 0.04}
  Main: {life: exponential(rate=λ)}
  Spare: {life: exponential(rate=twice), dormancy: 0.5}
  Pair: {standby: [Main, Spare], dormancy: 0.1, switch: 0.9}
  L1: {life: exponential(rate=λ)}
  L2: {life: exponential(rate=λ)}
  Shared: {load_sharing: [L1, L2], needs: 1, factors: [1, 2.5]}
  First: {life: exponential(rate=λ)}
  Second: {life: exponential(rate=twice)}
  Late: {or: [{pand: [First, Second], strict: true}, {por: [Second, First]}]}
  Mended: {life: exponential(rate=λ), repair: exponential(mean=10)}
  Tested: {life: exponential(rate=λ), test_interval: 60, first_test: 30}
  Renewed: {life: weibull(shape=3, scale=200), replace_every: 70}
  Bus: {life: exponential(rate=1e-4)}
  Card: {life: exponential(rate=2e-4)}
  Seal: {life: exponential(rate=λ)}
  Bearing: {life: exponential(rate=5e-3)}
  Open: {life: exponential(rate=λ)}
  Shut: {life: exponential(rate=λ)}
  G1: {states: [0, 50], probabilities: [0.1, 0.9]}
  G2: {states: [0, 20, 40], probabilities: [0.1, 0.2, 0.7]}
  Output: {min: [{sum: [G1, G2]}, {max: [G1, G2]}]}
  Pumps: {or: [{and: [P1, P2]}, {and: [Q1, Q2, Q3]}, {and: [R1, R2]}, {and: [S1, S2]}]}
  System:
    series:
      - {parallel: [Vote, Enough, Odd]}
      - {parallel: [Chain, Mesh]}
      - {or: [Noisy, CPU, Diode=short, Switched, Pumps, Pair, Shared, Mended, Tested, Renewed, Card, Bearing, Shut]}
common_causes:
  Ps: {members: [P1, P2], beta: 0.1}
  Qs: {members: [Q1, Q2, Q3], mgl: [0.1, 0.3], split: probability}
  Rs: {members: [R1, R2], alpha: [0.95, 0.05], staggered: true}
  Ss: {members: [S1, S2], phi: [0.9, 0.1]}
dependencies:
  Surge: {trigger: Bus, dependents: [Card], probability: 0.3}
restrictions:
  Wear: {in_order: [Seal, Bearing]}
  Stuck: {exclusive: [Open, Shut]}
sequences:
  Damage: [Pumps]
