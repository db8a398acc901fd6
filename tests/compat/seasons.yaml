format: 1
for_each: region
data:
  admissions: {file: seasons.csv, date: week_ending, column: admissions, kind: new, as_of: published}
  rate: {file: seasons.csv, date: week_ending, column: admissions, kind: new, as_of: published, scale: 0.013}
variants:
  own:
    forecast: {targets: {rate: rate}, maximum: {rate: 8}, weeks: 2, method: [seasonal, momentum]}
  submitted:
    forecast:
      targets: {wk inc flu hosp: admissions}
      hub: {tasks: tasks.json, model: team-epirun, round: 2025-12-20, task_ids: {age_group: 65+}, horizon_1_ends: 7, data_ends: -7}
    backtest: {from: 2025-11-26, through: 2025-12-03, truth: {wk inc flu hosp: admissions}}
