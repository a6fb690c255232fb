name: Dosing line
nodes:
  Breaker: {failure: 0.01, costs: {inspection: 1}}
  Filter: {failure: 0.04, costs: {inspection: 4}}
  Valve: {failure: 0.02, costs: {inspection: 3}}
  Duty pump: {failure: 0.2, costs: {inspection: 10}}
  Spare pump: {failure: 0.1, costs: {inspection: 6}}
  Both pumps: {and: [Duty pump, Spare pump]}
  No flow: {or: [Breaker, Filter, Valve, Both pumps]}
