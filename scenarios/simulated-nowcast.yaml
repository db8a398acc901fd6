format: 1
description: >
  A nowcast, R(t) and a forecast for three regions whose last reports are still to come. The data are simulated: cases
  grow by 3% a day in the north, are level in the centre, and fall by 3% a day in the south.

for_each: region

data:
  cases: {file: data/late-reports.csv, column: cases, kind: new, date: onset, reported: report}

nowcast: {cases: cases}
rt: {method: cori, cases: cases, serial_interval: {mean: 5, sd: 2}}
forecast: {cases: cases, weeks: 2}
