name: The data that version 0.2 added
top: System
time: 1000
time_unit: h
covariates: {temp: 40}
data:
  - {file: field-lives.csv, node: Seal, columns: {time: Hours, status: Censored}, failed: 0}
  - field-histories.csv
  - field-levels.csv
parameters:
  slope: normal(mean=0.02, sd=0.01)
  site_effect: {distribution: "normal(mean=0, sd=0.5)", per: site}
  scale: lognormal(median=2000, error_factor=3)
  wear: lognormal(median=0.005, error_factor=2)
  growth: {distribution: "normal(mean=wear, sd=0.002)", per_unit: true}
nodes:
  Seal: {life: "exponential(rate=1e-4 * exp(slope * (temp - 40) + site_effect))"}
  Engine: {life: "weibull(shape=2, scale=scale)", repair: 0, repair_to: old}
  Liner: {level: growth * t, limit: 10, noise: 0.2}
  System: {or: [Seal, Liner]}
