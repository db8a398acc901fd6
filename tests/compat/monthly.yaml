model: sir
population: 2e5
start: 2023-11-01
days: 366
initial: {I: 50}
parameters: {Rt: 1.5}
data:
  cases: {file: monthly.parquet, kind: new, date: [year, month], date_format: month}
fit:
  observe:
    cases: {output: cases, noise: poisson}
  estimate:
    Rt: {min: 1, max: 3}
