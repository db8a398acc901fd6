model: sir
population: 400
days: 28
initial: {I: 3}
parameters: {Rt: 2, T_inf: 4}
stochastic: {method: euler, step: 1 / 2, runs: 400}
data:
  reported: {file: outbreak.csv, kind: new, date_format: outbreak-week}
fit:
  likelihood: particle
  particles: 300
  observe:
    reported: {output: cases, reporting: 0.5, dispersion: 20}
project: {weeks: 4}
