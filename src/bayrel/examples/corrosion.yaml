# Made-up data: the loss of wall, in mm, of eight pipes at four inspections.
name: Pipe
time: 10
time_unit: year
data: [corrosion.csv]
parameters:
  typical: lognormal(median=0.2, error_factor=10)
  spread: uniform(0.02, 1)
  error: uniform(0.01, 0.5)
  corrosion: {distribution: "lognormal(mu=log(typical), sigma=spread)", per_unit: true}
nodes:
  Pipe: {level: corrosion * t, limit: 4, noise: error}
