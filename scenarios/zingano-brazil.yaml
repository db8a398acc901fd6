format: 1
description: >
  Brazil, as in figures 3 to 7 of Zingano et al. (2020): a prediction from 2020-05-05, and Rt2 under other
  half-widths (figure 6) and infectious periods (figure 7).
extends: zingano-countries.yaml

where: {Country/Region: Brazil}
population: 212.6e6
period: {from: 2020-03-13, through: 2020-06-27}

variants:
  Argentina: null
  Brazil: null
  France: null
  Italy: null
  Mexico: null
  Spain: null
  UK: null
  US: null
  standard:
    rt: {method: seir, cases: confirmed, deaths: dead, predict: 30, predict_from: 2020-05-05}
  half-width-5:
    rt: {method: seir, cases: confirmed, deaths: dead, half_width: 5}
  half-width-7:
    rt: {method: seir, cases: confirmed, deaths: dead, half_width: 7}
  infectious-10-days:
    rt: {method: seir, cases: confirmed, deaths: dead, T_inf: 10}
  infectious-20-days:
    rt: {method: seir, cases: confirmed, deaths: dead, T_inf: 20}
