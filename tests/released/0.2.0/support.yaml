nodes:
  Power: {life: exponential(rate=1e-6), repair: exponential(mean=4)}
