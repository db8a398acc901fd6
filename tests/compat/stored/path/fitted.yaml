# The scenario with its best-fitting values. estimates.csv has their intervals and flags.
# A path keeps its last value after the data. Its draws go on drifting, unless it has `after: hold`.
# To carry the uncertainty into `epirun simulate`, add `draws: draws.csv`.
format: 1
name: scenario-fitted
model: sir
population: 5e6
start: 2020-03-02
days: 70
initial: {I: 51.1666072130957}
data:
  cases: {file: ../../reports.csv, column: cases, kind: new, through: 2020-04-26}
metrics:
  all: {total: cases}
fit:
  observe:
    cases:
      output: cases
      reporting: 0.5
      delay: {mean: 8, sd: 4}
      by: week
  estimate:
    Rt:
      min: 0.1
      max: 8
      random_walk:
        every: 14
        breaks: [2020-04-13]
    initial.I: {min: 1, max: 1000}
  posterior: {draws: 20}
parameters:
  Rt:
    linear: {2020-03-02: 1.6230579128797424, 2020-03-16: 1.5805595783448354, 2020-03-30: 1.5648437734528937, 41.999: 1.5421561990886972,
      2020-04-13: 0.657569995080677, 2020-04-27: 0.6691143482941031}
