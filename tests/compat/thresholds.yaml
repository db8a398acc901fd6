description: Strains, a stated disease-free state, who can be immunised, and sums over groups.
model:
  compartments: [S, V, I1, I2, R]
  rest: S
  parameters: {beta: 0.5}
  flows:
    first: {from: S, to: I1, rate: beta * mix(I1 / everyone)}
    second: {from: S, to: I2, rate: 1.5 * beta * mix(I2 / everyone)}
    breakthrough: {from: V, to: I2, rate: 0.5 * beta * mix(I2 / everyone)}
    recovery1: {from: I1, to: R, rate: 0.25}
    recovery2: {from: I2, to: R, rate: 0.25}
    doses:
      from: S
      to: V
      total: max(0, 5000 - overall(V) / 42)
  outputs:
    cases: {count: first + second + breakthrough}
    per_100k: {count: 1e5 * (first + second + breakthrough) / everyone}
    second_share: {level: I2 / (I1 + I2) * 100}
days: 60
strata: {age: [young, old]}
population: {by: age, values: {young: 7e5, old: 3e5}}
mixing: {age: {coupling: 0.3}}
initial: {I1: {by: age, values: {young: 100, old: 1}}, V: 5e4}
disease_free: {V: 5e4}
immunisable: {compartments: [S], where: {age: young}}
interventions:
  arrival: {at: 20, move: {from: S, to: I2, people: 10}}
metrics:
  threat: {peak: R_eff_I2}
