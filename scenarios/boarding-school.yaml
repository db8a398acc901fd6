format: 1
description: >
  Influenza in an English boarding school in 1978: SIR fitted to the boys in bed. The data are the table
  influenza_england_1978_school of the R package outbreaks (MIT), which has no CSV to download. Save that table
  beside this file, and remove the sha256 if your copy is written differently.

model: {extends: sir, compartment_labels: {I: boys in bed}}
population: 763
start: 1978-01-21
days: 30
initial: {I: 1}
parameters:
  Rt: {value: 2.5, label: basic reproduction number}
  T_inf: {value: 4, label: time in bed, unit: days}

data:
  in_bed:
    file: boarding_school_1978.csv
    sha256: ce1e83217499aa53a083759f0770b349e015eca192c17e78827f19d52fa6e380
    column: in_bed
    kind: level

fit:
  observe:
    in_bed: {output: I, noise: least-squares}
  estimate:
    Rt: {min: 1, max: 20}
    T_inf: {min: 0.5, max: 10}

metrics:
  most_in_bed: {peak: I, label: most boys in bed}
  total_cases: {total: cases, label: boys infected}
