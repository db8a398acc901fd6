format: 1
description: >
  Table 1 of Santos et al. (2020), "A numerical simulation of the COVID-19 epidemic in Argentina using the SEIR model",
  run forward. `held-lockdown` is case 1 with beta3 = beta2, the numbers of its figure 4.

model: seir-vital
population: 14_839_026
start: 2020-03-09
days: 1000
initial: {I: 100, E: 100}

parameters:    # the initial values of the paper's search
  alpha: 0.006
  beta1: 0.7
  beta2: 0.7
  beta3: 0.7
  T_inc: 10
  T_inf: 10
  mu: 3.6e-5
  beta: {steps: {0: beta1, 31: beta2, 50: beta3}}

variants:
  case-1:
    parameters: {alpha: 0.00285, beta1: 0.50, beta2: 0.14, beta3: 0.37, T_inc: 11.06, T_inf: 6.74}
    initial: {E: 162}
  case-2:
    parameters: {alpha: 0.00323, beta1: 0.58, beta2: 0.31, beta3: 0.45, T_inc: 4.29, T_inf: 3.31}
    initial: {E: 44}
  case-3:
    parameters: {alpha: 0.00322, beta1: 0.59, beta2: 0.25, beta3: 0.36, T_inc: 4.44, T_inf: 3.58}
    initial: {E: 10}
  case-4:
    parameters: {alpha: 0.0015, beta1: 0.50, beta2: 0.36, beta3: 0.42, T_inc: 3.45, T_inf: 3.13}
    initial: {E: 490}
  case-5:
    parameters: {alpha: 0.0023, beta1: 0.53, beta2: 0.29, beta3: 0.34, T_inc: 4.65, T_inf: 3.65}
    initial: {E: 500}
  held-lockdown:
    parameters: {alpha: 0.00285, beta1: 0.50, beta2: 0.14, beta3: beta2, T_inc: 11.06, T_inf: 6.74}
    initial: {E: 162}
    days: 3000    # it fades slowly

metrics:
  R0_first: {value: Rt, at: 0, label: R0 in the first period}
  R0_second: {value: Rt, at: 31, label: R0 in the second period}
  R0_third: {value: Rt, at: 50, label: R0 in the third period}
  IFR_percent: {value: 100 * alpha / (alpha + 1 / T_inf), label: Infection fatality ratio, unit: "%"}
  toll: {total: deaths, label: Total deaths}
  last_day: {first_day: I, below: 1, label: End of the epidemic}
  total_infected: {value: R + D, at: last_day, label: People infected by the end}
