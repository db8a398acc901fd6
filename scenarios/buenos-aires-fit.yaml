format: 1
description: >
  The model of Santos et al. (2020), calibrated to public deaths from its initial values and within its bounds.
  The paper's own series is not public. These are from Sistemas Mapache, Covid19arData (CC BY 4.0).
extends: buenos-aires.yaml

parameters:
  beta1: {label: transmission rate before day 31}
  beta2: {label: transmission rate on days 31 to 49}
  beta3: {label: transmission rate from day 50}

data:
  dead: &dead
    file: historico.csv
    url: https://raw.githubusercontent.com/leoschmal/PY-Covid/201a556f2e1c83a4a0cf76090106486522d6fffd/Covid19arData%20-%20historico.csv
    sha256: 33010f727c6a41637195b0d51e052be39157c0cb7b887b7cdf6856ee7c6899c5
    date: fecha
    column: nue_fallecidos_diff
    kind: new
    where: {osm_admin_level_4: [CABA, Buenos Aires]}
    combine: sum
    missing: zero
    from: 2020-03-09
    through: 2020-05-08

fit:
  observe:
    dead: {output: deaths, noise: least-squares, compare: cumulative}
  estimate: &bounds
    alpha: {min: 1e-5, max: 0.1}
    beta1: {min: 1e-6, max: 1e3}
    beta2: {min: 1e-6, max: 1e3}
    beta3: {min: 1e-6, max: 1e3}
    T_inc: {min: 2, max: 20}
    T_inf: {min: 2, max: 20}
    initial.E: {min: 1, max: 1e4}

metrics:
  R0_first: {label: R0 before day 31}
  R0_second: {label: R0 on days 31 to 49}
  R0_third: {label: R0 from day 50}
  IFR_percent: {label: infection fatality ratio, unit: "%"}
  toll: {label: death toll}
  last_day: null
  total_infected: null

variants:
  case-1: null
  case-2: null
  case-3: null
  case-4: null
  case-5: null
  held-lockdown: null
  reported: {}
  doubled:    # as for the paper's case 5
    data:
      dead: {<<: *dead, scale: 2}
  annealing:
    fit:
      method: annealing
      observe:
        dead: {output: deaths, noise: least-squares, compare: cumulative}
      estimate: *bounds
  poisson:
    fit:
      observe:
        dead: {output: deaths, noise: poisson}
      estimate: *bounds
