name: Cooling train, as if its pumps were independent
time: 700
time_unit: h
nodes:
  Duty pump: {life: exponential(rate=2e-5), test_interval: 720}
  Standby pump: {life: exponential(rate=2e-5), test_interval: 720, first_test: 360}
  Pumps: {parallel: [Duty pump, Standby pump]}
  Exchanger: {life: exponential(rate=1e-6), repair: exponential(mean=48)}
  Cooling: {series: [Pumps, Exchanger]}
