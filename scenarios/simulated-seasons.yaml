format: 1
description: Weekly admissions in three made-up regions, forecast for a made-up hub.

for_each: region
data:
  admissions: {file: data/seasons.csv, date: week_ending, column: admissions, kind: new, as_of: published}

forecast:
  targets: {wk inc flu hosp: admissions}
  hub: {tasks: data/hub-tasks.json, model: myteam-epirun}
backtest: {from: 2025-10-15, through: 2025-11-12}
