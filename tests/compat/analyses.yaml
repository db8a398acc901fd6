population: 5e6
period: {from: 2020-03-16, through: 2020-06-06}
data:
  cases:
    file: reports.csv
    url: https://example.org/reports.csv
    sha256: 44f082f0e710a8cb560fec2e35b40fbfa30a0ce60468cb81b4d59dc688b24888
    column: cases
    kind: new
  deaths: {file: reports.csv, column: deaths, kind: new}
variants:
  cori: {rt: {method: cori, cases: cases, imported: deaths, serial_interval: {weights: [0, 0.2, 0.5, 0.3]}, window: 5}}
  ratio: {rt: {method: ratio, cases: cases, lag: 5}}
  renewal: {rt: {method: renewal, cases: cases, serial_interval: {mean: 7, sd: 5}, delay: {mean: 8, sd: 4}}}
  seir:
    rt: {method: seir, cases: cases, deaths: deaths, T_inf: 4, T_inc: 3, underreporting: 2, half_width: 2, predict: 7, predict_from: 2020-05-30}
  projected: {compare: {cases: cases, deaths: deaths, methods: [logistic, seir], min_cases: 200, T_inc: 3}}
  ahead:
    forecast: {cases: cases, deaths: deaths, weeks: 2, method: baseline}
    backtest: {from: 2020-05-04, through: 2020-05-18, every: 14, truth: {cases: cases}, methods: [baseline], against: {other: stored/forecast.csv}}
    score: {forecasts: {other: stored/forecast.csv}, truth: {cases: cases}, baseline: other}
  driven:
    model: sir
    start: 2020-03-20
    days: 20
    initial: {I: 10}
    parameters: {n: {series: deaths}, Rt: 1 + n / 10}
