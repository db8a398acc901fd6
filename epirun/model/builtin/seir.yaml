description: SIR with a latent period.
compartments: [S, E, I, R]
compartment_labels: {S: susceptible, E: exposed, I: infectious, R: recovered}
rest: S
parameters:
  # People infected by one case, were everyone susceptible.
  Rt: {value: 2.5, label: reproduction number Rt}
  # Mean days from infection to being infectious.
  T_inc: {value: 5, label: latent period T_inc, unit: days}
  # Mean days infectious.
  T_inf: {value: 4, label: infectious period T_inf, unit: days}
  N: everyone
flows:
  infection: {from: S, to: E, rate: Rt / T_inf * mix(I / N)}
  onset: {from: E, to: I, rate: 1 / T_inc}
  recovery: {from: I, to: R, rate: 1 / T_inf}
outputs:
  cases: {count: onset}
