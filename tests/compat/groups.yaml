model:
  extends: sir
  compartments: [V]
  flows:
    vaccination: {from: S, to: V, total: 20000, where: {region: north}, priority: {age: [old, young]}}
days: 40
strata: {age: [young, old], region: {file: regions.csv, column: region}}
population:
  by: age
  values: {file: people.csv, column: people, where: {area: x}, bands: {young: 0-19, old: 20+}}
  split: {by: region, values: {north: 3, south: 1}}
initial: {I: {by: region, values: {north: 50}, default: 0}}
parameters: {schools: 1}
mixing:
  age:
    normalise: true
    default: 0
    layers:
      home: {contacts: {file: contacts.csv}}
      school: {contacts: {young: {young: 6}}, weight: schools}
  region: {coupling: 0.02}
movement:
  ageing: {along: age, rates: [[0, 1e-3], [0, 0]], compartments: [S, I, R, V], weight: 2}
interventions:
  closure: {from: 20, set: {schools: 0}}
  shielding: {from: 10, where: {age: [old]}, multiply: {Rt: 0.7}}
