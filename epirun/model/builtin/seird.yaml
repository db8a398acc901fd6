description: SEIR with deaths among the infectious. From Zingano et al. (2020).
compartments: [S, E, I, R, D]
compartment_labels: {S: susceptible, E: exposed, I: infectious, R: recovered, D: dead}
rest: S
parameters:
  # Infectious contacts a day.
  beta: {value: 0.2, label: transmission rate beta}
  # Mean days from infection to being infectious.
  T_inc: {value: 5.2, label: latent period T_inc, unit: days}
  # Mean days to recovery.
  T_inf: {value: 14, label: infectious period T_inf, unit: days}
  # Deaths a day for each person in I.
  lethality: {value: 0.001, label: lethality, unit: per day}
  N: population
  Rt: beta / (1 / T_inf + lethality)
flows:
  infection: {from: S, to: E, rate: beta * mix(I / N)}
  onset: {from: E, to: I, rate: 1 / T_inc}
  recovery: {from: I, to: R, rate: 1 / T_inf}
  death: {from: I, to: D, rate: lethality}
outputs:
  cases: {count: onset}
  deaths: {count: into(D)}
