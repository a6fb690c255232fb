name: Cooling train
time: 700
time_unit: h
nodes:
  Duty pump: {life: exponential(rate=2e-5), test_interval: 720}
  Standby pump: {life: exponential(rate=2e-5), test_interval: 720, first_test: 360}
  Pumps: {standby: [Duty pump, Standby pump], dormancy: 0.3, switch: 0.98}
  Exchanger: {life: exponential(rate=1e-6), repair: exponential(mean=48)}
  Cooling: {series: [Pumps, Exchanger]}
common_causes:
  Pump seals: {members: [Duty pump, Standby pump], beta: 0.1}
