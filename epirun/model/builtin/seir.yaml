description: SIR with a latent period.
compartments: [S, E, I, R]
rest: S
parameters:
  Rt: 2.5    # people infected by one case, were everyone susceptible
  T_inc: 5   # mean days from infection to being infectious
  T_inf: 4   # mean days infectious
  N: everyone
flows:
  infection: {from: S, to: E, rate: Rt / T_inf * mix(I / N)}
  onset: {from: E, to: I, rate: 1 / T_inc}
  recovery: {from: I, to: R, rate: 1 / T_inf}
outputs:
  cases: {count: onset}
