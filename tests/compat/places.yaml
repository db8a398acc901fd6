for_each: place
data:
  cases: {file: late.csv, column: n, kind: new, date: onset, reported: report, incomplete: 2}
nowcast: false
variants:
  cori: {rt: {method: cori, cases: cases, serial_interval: {mean: 5, sd: 2}}}
  ratio: {rt: {method: ratio, cases: cases}}
