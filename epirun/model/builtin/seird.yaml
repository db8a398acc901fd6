description: SEIR with deaths among the infectious. From Zingano et al. (2020).
compartments: [S, E, I, R, D]
rest: S
parameters:
  beta: 0.2          # infectious contacts a day
  T_inc: 5.2         # mean days from infection to being infectious
  T_inf: 14          # mean days to recovery
  lethality: 0.001   # deaths a day for each person in I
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
