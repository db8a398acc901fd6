format: 1
model: sir
start: 2024-01-01
days: 40
space: {cells: [4, 3], spacing: 2, diffusion: {I: D}, maps: [0, 2024-01-21, 40], arrival: 0.01}
population: {per_cell: {file: cells.csv, first_row: top}}
initial: {I: {per_cell: 3 * exp(-(x - 1)^2 - (y - 5)^2)}}
parameters:
  D: 0.5
  district: {per_cell: x < 2 and y > 2}
interventions:
  cordon: {from: 10, multiply: {D: 1 - 0.9 * district, Rt: 1 - 0.3 * district}}
variants:
  grid: {}
  ages-on-a-line:
    space: {cells: 6, diffusion: {I: D}}
    strata: {age: [young, old]}
    mixing: {age: proportional}
    population: {per_cell: 1000, split: {by: age, values: {young: 3, old: 1}}}
    initial: {I: {per_cell: x < 1}}
