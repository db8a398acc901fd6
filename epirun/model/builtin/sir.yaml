description: Susceptible, infectious, recovered.
compartments: [S, I, R]
compartment_labels: {S: susceptible, I: infectious, R: recovered}
rest: S
parameters:
  # People infected by one case, were everyone susceptible.
  Rt: {value: 2.5, label: reproduction number Rt}
  # Mean days infectious.
  T_inf: {value: 4, label: infectious period T_inf, unit: days}
  N: everyone
flows:
  infection: {from: S, to: I, rate: Rt / T_inf * mix(I / N)}
  recovery: {from: I, to: R, rate: 1 / T_inf}
outputs:
  cases: {count: infection}
