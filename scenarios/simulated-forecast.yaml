format: 1
description: A forecast of the simulated epidemic, and a backtest of the same method.

data:
  reported: {file: data/simulated.csv, column: cases, kind: new}
  dead: {file: data/simulated.csv, column: deaths, kind: new}

forecast: {cases: reported, deaths: dead, weeks: 4}
backtest: {from: 2020-04-06, through: 2020-08-24, every: 7, methods: [renewal, trend]}
