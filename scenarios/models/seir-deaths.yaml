description: SEIR in which the share `fatality` of cases die, with a compartment for the vaccinated.
extends: seir
compartments: [V, D]
compartment_labels: {V: vaccinated, D: dead}
parameters: {fatality: 0.01}
flows:
  recovery: {from: I, to: R, rate: (1 - fatality) / T_inf}
  death: {from: I, to: D, rate: fatality / T_inf}
outputs:
  deaths: {count: death}
