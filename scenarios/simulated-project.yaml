format: 1
description: >
  R(t) learnt from the simulated epidemic, and eight weeks projected under two dates for a lockdown. The true R is 2.2,
  then 0.7 from 13 April, and 1.35 from 22 June.

model: seir
population: 5e6
start: 2020-03-02
days: 260
initial: {E: 30, I: 40}
parameters: {T_inc: 3, T_inf: 4}

data:
  reported: {file: data/simulated.csv, column: cases, kind: new}

fit:
  observe:
    reported: {output: cases, reporting: 0.5, delay: {mean: 5, sd: 2.6}, weekday: true}
  estimate:
    Rt: {min: 0.1, max: 8, random_walk: {every: 7}}
    initial.E: {min: 1, max: 1000}

project: {weeks: 8}

variants:
  baseline: {}
  at-once: {interventions: {lockdown: {from: 2020-09-21, multiply: {Rt: 0.6}}}}
  in-three-weeks: {interventions: {lockdown: {from: 2020-10-12, multiply: {Rt: 0.6}}}}
