format: 1
description: >
  Scenario 1 of Guias (2020), "Effects of the reproduction number in a SEIIRD model describing the time evolution
  of COVID-19 at country level". A 2% change in R(t) doubles the second wave.

model: seiird
population: 4e7
days: 365
initial: {E: 600, I1: 300}

parameters:
  T_inc: 5
  T_inf: 4
  T_conv: 14
  mu_d: 5e-3
  mu_s: 1e-6

  # Equation (2). c0 multiplies the whole of R(t), and each other coefficient a bump around its day.
  c0: {value: 1, label: overall transmission c0}
  c60: 1.05
  c120: -0.2
  c190: 2
  c250: 0.55
  c300: 1.5
  c340: 0.8
  Rt: >
    c0 * (exp(-0.01 * t^2) + exp(-0.001 * t) * (cos(0.05 * t) + 0.1 * sin(0.5 * t)) + 0.025
    + c60 * exp(-0.0001 * (t - 60)^2) + c120 * exp(-0.001 * (t - 120)^2)
    + c190 * exp(-0.001 * (t - 190)^2) + c250 * exp(-0.001 * (t - 250)^2)
    + c300 * exp(-0.001 * (t - 300)^2) + c340 * exp(-0.001 * (t - 340)^2))

variants:
  standard: {}
  scaled: {parameters: {c0: 1.02}}
  mild-lockdown: {parameters: {c0: 0.9, c60: 1.3, c340: 0.9}}

metrics:
  first_peak: {peak: cases, until: 120, label: Peak of the first wave}
  first_peak_day: {peak_day: cases, until: 120, label: Day of the first peak}
  second_peak: {peak: cases, from: 200, label: Peak of the second wave}
  second_peak_day: {peak_day: cases, from: 200, label: Day of the second peak}
  total_cases: {total: cases}
  toll: {total: deaths, label: Total deaths}

sweep:
  scale: {c0: {min: 0.96, max: 1.04, count: 9}}
