format: 1
description: >
  The long-term model that Guias (2020) proposes: SEIIRD with vaccination and waning immunity. Births replace the
  dead, so the epidemic settles at an endemic equilibrium. The paper gives no values; these are examples.

model:
  extends: seiird
  compartments: [V]
  compartment_labels: {V: vaccinated}
  parameters:
    T_immune: 365     # mean days of immunity after recovery
    T_vaccine: 270    # mean days of protection by the vaccine
    uptake: 0         # the share of the susceptible who are vaccinated each day
  flows:
    waning: {from: R, to: S, rate: 1 / T_immune}
    vaccination: {from: S, to: V, rate: uptake}
    vaccine_waning: {from: V, to: S, rate: 1 / T_vaccine}
    births: {to: S, total: mu_d * I2}
  outputs:
    doses: {count: vaccination, label: Vaccine doses}

population: 4e7
days: 3650
initial: {E: 600, I1: 300}
parameters: {Rt: 2, mu_d: 5e-4}

baseline: no-vaccine
variants:
  no-vaccine: {}
  slow-vaccination:
    interventions:
      vaccination: {from: 365, set: {uptake: 0.002}, ramp: 90}
  fast-vaccination:
    interventions:
      vaccination: {from: 365, set: {uptake: 0.005}, ramp: 90}

metrics:
  first_peak: {peak: cases, until: 365, label: Peak in the first year}
  final_cases: {final: cases, label: Cases at the end}
  final_susceptible_share: {value: S / population, label: Share susceptible at the end}
  total_deaths: {total: deaths}
