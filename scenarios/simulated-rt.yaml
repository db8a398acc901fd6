format: 1
description: >
  The four methods of estimating R(t), on a simulated epidemic. The true R is 2.2, then 0.7 from 2020-04-13, then
  1.35 from 2020-06-22, each times the share of people still susceptible.

population: 5e6

data:
  reported: {file: data/simulated.csv, column: cases, kind: new}
  dead: {file: data/simulated.csv, column: deaths, kind: new}

variants:
  renewal:
    rt: {method: renewal, cases: reported, serial_interval: {mean: 7, sd: 5}, delay: {mean: 8, sd: 4}}
  cori:
    rt: {method: cori, cases: reported, serial_interval: {mean: 7, sd: 5}}
  ratio:
    rt: {method: ratio, cases: reported, lag: 7}
  seir:
    rt: {method: seir, cases: reported, deaths: dead, T_inc: 3, T_inf: 4, predict: 14}
