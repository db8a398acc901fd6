format: 1
description: The smallest scenario, an SIR epidemic among a million people.
model: sir
population: 1e6
days: 120
initial: {I: 10}
parameters: {Rt: 2.5, T_inf: 4}
