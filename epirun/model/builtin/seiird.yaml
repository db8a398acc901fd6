description: Infectious (I1), then ill but isolated (I2), with deaths. From Guias (2020).
compartments: [S, E, I1, I2, R, D]
compartment_labels: {S: susceptible, E: exposed, I1: infectious, I2: isolated, R: recovered, D: dead}
rest: S
parameters:
  # People infected by one case, were everyone susceptible.
  Rt: {value: 2.5, label: reproduction number Rt}
  # Mean days from infection to being infectious.
  T_inc: {value: 5, label: latent period T_inc, unit: days}
  # Mean days infectious.
  T_inf: {value: 4, label: infectious period T_inf, unit: days}
  # Mean days of convalescence.
  T_conv: {value: 14, label: convalescence T_conv, unit: days}
  # Deaths a day for each person in I2.
  mu_d: {value: 5e-3, label: death rate mu_d, unit: per day}
  # Deaths a day for each person in S; the paper uses 1e-6.
  mu_s: {value: 0, label: background death rate mu_s, unit: per day}
  N: population
flows:
  infection: {from: S, to: E, rate: Rt / T_inf * mix(I1 / N)}
  onset: {from: E, to: I1, rate: 1 / T_inc}
  isolation: {from: I1, to: I2, rate: 1 / T_inf}
  recovery: {from: I2, to: R, rate: 1 / T_conv}
  death: {from: I2, to: D, rate: mu_d}
  undiagnosed_death: {from: S, to: D, rate: mu_s}
outputs:
  cases: {count: onset}
  deaths: {count: into(D)}
