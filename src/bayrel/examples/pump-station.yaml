name: Pump station
time: 1 year
parts: [drive-cabinet.csv]
templates:
  Train:
    arguments: {bearing_life: 12 years}
    nodes:
      Bearing: {life: "weibull(shape=2, scale=bearing_life)", copies: 2}
      Seal: {life: exponential(rate=0.05 /year)}
      Flow: {series: ["Bearing[*]", Seal, Cabinet]}
nodes:
  Duty: {use: Train, copies: 2}
  Old train: {use: Train, with: {bearing_life: 5 years}}
  Station: {k_of_n: 2, of: ["Duty[*]", Old train]}
