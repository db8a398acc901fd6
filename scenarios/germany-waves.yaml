format: 1
description: >
  Germany's first three waves of COVID-19, with R(t) and the fatality learnt from the reports, and eight weeks projected.
  For another country, change its name and population. The data are the JHU CSSE COVID-19 Data (CC BY 4.0).

where: {Country/Region: Germany}
population: 83.2e6
model: models/seir-deaths.yaml
start: 2020-02-09
days: 540
initial: {E: infected / 2, I: infected / 2}
parameters: {T_inc: 3, T_inf: 4, infected: {value: 100, label: people infected at the start}}
period: {from: 2020-03-01, through: 2021-05-31}
data:
  cases:
    file: time_series_covid19_confirmed_global.csv
    url: https://raw.githubusercontent.com/CSSEGISandData/COVID-19/3fef5667b464852f4eb9f7a76e201eb250eb86c5/csse_covid_19_data/csse_covid_19_time_series/time_series_covid19_confirmed_global.csv
    sha256: 66b1d8f3fc7036c99601bbf6d2eb088e0f48e05b687223f1e1ca6bcf0dd7e4a5
    kind: cumulative
  deaths:
    file: time_series_covid19_deaths_global.csv
    url: https://raw.githubusercontent.com/CSSEGISandData/COVID-19/3fef5667b464852f4eb9f7a76e201eb250eb86c5/csse_covid_19_data/csse_covid_19_time_series/time_series_covid19_deaths_global.csv
    sha256: cc944cac28e4cbe6cf22d3c5a366683a3784d6dc36ad2cabd1f3d17167a344da
    kind: cumulative
fit:
  observe:
    cases: {output: cases, reporting: 0.3, delay: {mean: 6, sd: 3}, by: week}
    deaths: {output: deaths, delay: {mean: 16, sd: 8}, by: week}
  estimate:
    Rt: {min: 0.1, max: 8, random_walk: {every: 7}}
    fatality: {min: 0.0001, max: 0.2, random_walk: {every: 14}}
    infected: {min: 0.1, max: 1e5}
project: {weeks: 8}
