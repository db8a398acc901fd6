format: 1
description: >
  Germany in 16 age groups: closing schools, and whom to vaccinate first. The contacts are those of Prem et al.
  (2021) and the ages those of the UN World Population Prospects 2024, both by way of epydemix-data (GPL-3.0).
  The disease is made up, with a risk of death that rises with age.

model: models/seir-deaths.yaml

strata:
  age: [0-4, 5-9, 10-14, 15-19, 20-24, 25-29, 30-34, 35-39, 40-44, 45-49, 50-54, 55-59, 60-64, 65-69, 70-74, 75+]
population:
  by: age
  values:    # single years, summed into the bands
    file: age_distribution.csv
    url: https://raw.githubusercontent.com/epistorm/epydemix-data/333273bad1fe3f666363ad7aeedaf17a412f4b1c/data/Germany/demographic/age_distribution.csv
    sha256: 947e5ac249628489344e3d0a939265891321b54fba459da3d35666a5914fcf7c
mixing:
  age:
    normalise: true
    layers:
      home:
        contacts:
          file: contacts_matrix_home.csv
          url: https://raw.githubusercontent.com/epistorm/epydemix-data/333273bad1fe3f666363ad7aeedaf17a412f4b1c/data/Germany/contact_matrices/prem_2021/contacts_matrix_home.csv
          sha256: 0eaff78e4df29645e8d1dd4dd41c514a676fb9e13c14b3f4ffaf8ba966875e2a
      work:
        contacts:
          file: contacts_matrix_work.csv
          url: https://raw.githubusercontent.com/epistorm/epydemix-data/333273bad1fe3f666363ad7aeedaf17a412f4b1c/data/Germany/contact_matrices/prem_2021/contacts_matrix_work.csv
          sha256: b23e74a3067ac79d9773c0ce5d9ae36f4fb278155a1963cd00d857555707a979
      community:
        contacts:
          file: contacts_matrix_community.csv
          url: https://raw.githubusercontent.com/epistorm/epydemix-data/333273bad1fe3f666363ad7aeedaf17a412f4b1c/data/Germany/contact_matrices/prem_2021/contacts_matrix_community.csv
          sha256: b8ceb85988db4540cd1ec78f1aa21b204b90252adfbc26f72546bcd69fa44e09
      school:
        weight: schools_open
        contacts:
          file: contacts_matrix_school.csv
          url: https://raw.githubusercontent.com/epistorm/epydemix-data/333273bad1fe3f666363ad7aeedaf17a412f4b1c/data/Germany/contact_matrices/prem_2021/contacts_matrix_school.csv
          sha256: 6850b8a14bfaf7c7cd7a1d0f667f91e62f2866a107f9c563e10a319741cde2ba

days: 365
initial: {E: 2000, I: 1000}
parameters:
  Rt: 1.6
  T_inc: 3
  T_inf: 5
  schools_open: 1
  fatality:
    by: age
    default: 5e-5
    values: {30-34: 2e-4, 35-39: 4e-4, 40-44: 7e-4, 45-49: 1e-3, 50-54: 2e-3, 55-59: 4e-3, 60-64: 7e-3, 65-69: 0.013, 70-74: 0.025, 75+: 0.08}

baseline: no-measures
variants:
  no-measures: {}
  schools-closed:
    interventions:
      school closure: {from: 60, until: 180, set: {schools_open: 0}}
  oldest-first:
    model:
      flows:
        vaccination:
          from: S
          to: V
          total: 150_000
          priority: {age: [75+, 70-74, 65-69, 60-64, 55-59, 50-54, 45-49, 40-44, 35-39, 30-34, 25-29, 20-24, 15-19]}
  youngest-first:
    model:
      flows:
        vaccination:
          from: S
          to: V
          total: 150_000
          priority: {age: [15-19, 20-24, 25-29, 30-34, 35-39, 40-44, 45-49, 50-54, 55-59, 60-64, 65-69, 70-74, 75+]}

metrics:
  peak_cases: {peak: cases}
  total_cases: {total: cases}
  total_deaths: {total: deaths}
  vaccinated: {final: V, label: People vaccinated}
