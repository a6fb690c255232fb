name: Every kind of prior
time: 10
data: [priors.csv]
parameters:
  u: normal(mean=-3, sd=0.5)
  z: {distribution: "normal(mean=u, sd=0.3)", observed: -2.8}
  load: {distribution: "gamma(shape=4, mean=1)", per_unit: true}
  shares: dirichlet(8, 1, 1)
nodes:
  A: {life: exponential(rate=load * exp(u) / 10)}
  B: {failure: beta(1, 9)}
  C: {states: [good, worn, broken], probabilities: shares}
  System: {or: [A, B, C=broken]}
