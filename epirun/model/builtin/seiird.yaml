description: Infectious (I1), then ill but isolated (I2), with deaths. From Guias (2020).
compartments: [S, E, I1, I2, R, D]
rest: S
parameters:
  Rt: 2.5      # people infected by one case, were everyone susceptible
  T_inc: 5     # mean days from infection to being infectious
  T_inf: 4     # mean days infectious
  T_conv: 14   # mean days of convalescence
  mu_d: 5e-3   # deaths a day for each person in I2
  mu_s: 0      # deaths a day for each person in S; the paper uses 1e-6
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
