# The scenario with its best-fitting values. estimates.csv has their intervals and flags.
# To carry the uncertainty into `epirun simulate`, add `draws: draws.csv`.
format: 1
name: fitting-fitted
model: sir
population: 5e6
start: 2020-03-02
days: 50
initial: {I: 57.61864441196057}
data:
  cases: {file: ../reports.csv, column: cases, kind: new, through: 2020-04-12}
metrics:
  all: {total: cases}
fit:
  method: multistart
  seed: 2
  starts: 8
  observe:
    cases:
      output: cases
      noise: negative-binomial
      compare: new
      reporting: 0.5
      delay: {mean: 8, sd: 4}
      weekday: true
  estimate:
    Rt: {min: 1, max: 5, distribution: normal, mean: 2, sd: 1}
    initial.I: {min: 1, max: 1000}
  posterior: {draws: 20}
parameters: {Rt: 1.5722519568989717}
