model: {extends: seir, outputs: {positivity: {level: I / N}}}
population: 5e6
start: 2020-03-02
days: 100
initial: {E: 60, I: 40}
parameters: {T_inc: 3, T_inf: 4, share: 0.01, shed: 1}
data:
  cases: {file: reports.csv, column: cases, kind: new, through: 2020-05-24}
  deaths: {file: reports.csv, column: deaths, kind: new, through: 2020-05-24}
  positives: {file: survey.csv, column: positives, kind: new}
  tests: {file: survey.csv, column: tests, kind: new}
  copies: {file: survey.csv, column: copies, kind: level}
metrics: {all: {total: cases, until: 60}}
fit:
  observe:
    cases: {output: cases, reporting: 0.5, delay: {mean: 5, sd: 2.6}, by: week, dispersion: 300}
    deaths: {output: cases, reporting: share, delay: {mean: 18, sd: 7}, noise: poisson}
    positives: {output: positivity, noise: binomial, of: tests}
    copies: {output: I, noise: log-normal, reporting: shed}
  estimate:
    Rt: {min: 0.1, max: 8, random_walk: {every: 7, breaks: [2020-04-13], after: drift}}
    share: {min: 0, max: 1, random_walk: {every: 28, sd: 0.1, after: hold}}
    shed: {min: 0.001, max: 1000}
  posterior: {draws: 1000}
project: {weeks: 2}
variants:
  baseline: {}
  reopened: {interventions: {reopening: {from: 2020-05-25, multiply: {Rt: 1.5}}}}
