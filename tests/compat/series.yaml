where: {area: Zürich}
variants:
  weekly:
    data:
      w: {file: weekly.csv, kind: new, date: week, column: n, as_of: published, date_format: dmy, dated_by: first, decimal: comma, encoding: cp1252, combine: sum, missing: zero, negatives: error, scale: 2}
  workbook:
    where: null
    data:
      b: {file: book.xlsx, sheet: beds, kind: level, until: 2021-01-06}
