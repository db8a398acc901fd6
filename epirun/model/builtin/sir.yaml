description: Susceptible, infectious, recovered.
compartments: [S, I, R]
rest: S
parameters:
  Rt: 2.5    # people infected by one case, were everyone susceptible
  T_inf: 4   # mean days infectious
  N: everyone
flows:
  infection: {from: S, to: I, rate: Rt / T_inf * mix(I / N)}
  recovery: {from: I, to: R, rate: 1 / T_inf}
outputs:
  cases: {count: infection}
