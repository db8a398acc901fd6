format: 1
description: >
  Do the deaths in Buenos Aires call for the fractional derivatives that Santos et al. (2020) propose? The model is
  fitted as it is, and with its order as one more parameter. They do not: the order's 95% interval reaches 1.
extends: buenos-aires-fit.yaml

variants:
  reported: null
  doubled: null
  annealing: null
  poisson: null
  fractional:
    fractional: {order: order}
    parameters:
      order: {value: 0.9, label: fractional order}
    fit:
      observe: &deaths
        dead: {output: deaths, noise: poisson}
      estimate:
        <<: &bounds
          alpha: {min: 1e-5, max: 0.1}
          beta1: {min: 0.01, max: 10}
          beta2: {min: 0.01, max: 10}
          beta3: {min: 0.01, max: 10}
          T_inc: {min: 2, max: 20}
          T_inf: {min: 2, max: 20}
          initial.E: {min: 1, max: 1e4}
        order: {min: 0.3, max: 1}
  ordinary:
    fit: {observe: *deaths, estimate: *bounds}

# With memory the rates are no longer per day, so these would not compare.
metrics:
  R0_first: null
  R0_second: null
  R0_third: null
  IFR_percent: null
  toll: {total: deaths, until: 61, label: deaths by 8 May}
