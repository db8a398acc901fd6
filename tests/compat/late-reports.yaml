for_each: place
population: {file: places.csv, by: name, column: people}
data:
  cases: {file: late.csv, column: n, kind: new, date: onset, reported: report}
nowcast: {cases: cases, max_delay: 2, window: 7, days: 2, from: 2023-02-05, through: 2023-02-12, every: 7}
rt: {method: cori, cases: cases, serial_interval: {mean: 5, sd: 2}}
forecast: {cases: cases, weeks: 1}
