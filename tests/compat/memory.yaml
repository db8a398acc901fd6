format: 1
model: seir
population: 1e6
initial: {I: 100}
days: 120
fractional: {order: alpha}
parameters: {alpha: 0.9}
interventions:
  lockdown: {from: 40.5, until: 70, multiply: {Rt: 0.5}}
metrics:
  all: {total: cases}
  locked: {days_under: lockdown}
sweep:
  vary: {alpha: {values: [0.6, 0.8, 1]}}
