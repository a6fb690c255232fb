name: Bearing
time_unit: h
nodes:
  Bearing:
    life: weibull(shape=2.5, scale=1000)
    repair: 0
    replace_at_age: 800
    costs: {failure: 5, replacement: 1}
