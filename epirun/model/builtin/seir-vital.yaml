description: SEIR with births, natural deaths and deaths from the disease. From Santos et al. (2020).
compartments: [S, E, I, R, D]
rest: S
parameters:
  beta: 0.5      # infectious contacts a day
  T_inc: 5       # mean days from infection to being infectious
  T_inf: 4       # mean days to recovery
  alpha: 0.002   # deaths from the disease a day for each person in I
  mu: 3.6e-5     # births and natural deaths a day for each living person
  N: everyone - D
  Rt: beta / (1 + mu * T_inc) / (1 / T_inf + alpha + mu)
flows:
  infection: {from: S, to: E, rate: beta * mix(I / N)}
  onset: {from: E, to: I, rate: 1 / T_inc}
  recovery: {from: I, to: R, rate: 1 / T_inf}
  death: {from: I, to: D, rate: alpha}
  births: {to: S, total: mu * N}
  natural_death_S: {from: S, rate: mu}
  natural_death_E: {from: E, rate: mu}
  natural_death_I: {from: I, rate: mu}
  natural_death_R: {from: R, rate: mu}
outputs:
  cases: {count: onset}
  deaths: {count: into(D)}
