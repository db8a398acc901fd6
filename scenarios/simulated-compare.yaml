format: 1
description: >
  The size of the simulated epidemic's first wave, as three curves project it from its first ten weeks.

data:
  reported: {file: data/simulated.csv, column: cases, kind: new}

period: {through: 2020-05-10}
compare: {cases: reported}
