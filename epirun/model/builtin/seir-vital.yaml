description: SEIR with births, natural deaths and deaths from the disease. From Santos et al. (2020).
compartments: [S, E, I, R, D]
compartment_labels: {S: susceptible, E: exposed, I: infectious, R: recovered, D: dead}
rest: S
parameters:
  # Infectious contacts a day.
  beta: {value: 0.5, label: transmission rate beta}
  # Mean days from infection to being infectious.
  T_inc: {value: 5, label: latent period T_inc, unit: days}
  # Mean days to recovery.
  T_inf: {value: 4, label: infectious period T_inf, unit: days}
  # Deaths from the disease a day for each person in I.
  alpha: {value: 0.002, label: death rate alpha, unit: per day}
  # Births and natural deaths a day for each living person.
  mu: {value: 3.6e-5, label: birth and death rate mu, unit: per day}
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
