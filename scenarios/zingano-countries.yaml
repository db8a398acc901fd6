format: 1
description: >
  The eight countries of Zingano et al. (2020), "Defining and computing reproduction numbers to monitor the
  outbreak of Covid-19 or other epidemics", section 4. Each starts on the paper's day 0. The paper used
  Worldometers; these are the JHU CSSE COVID-19 Data (CC BY 4.0).

data:
  confirmed:
    file: time_series_covid19_confirmed_global.csv
    url: https://raw.githubusercontent.com/CSSEGISandData/COVID-19/3fef5667b464852f4eb9f7a76e201eb250eb86c5/csse_covid_19_data/csse_covid_19_time_series/time_series_covid19_confirmed_global.csv
    sha256: 66b1d8f3fc7036c99601bbf6d2eb088e0f48e05b687223f1e1ca6bcf0dd7e4a5
    kind: cumulative
    combine: sum    # France and the UK have a row for each overseas territory
  dead:
    file: time_series_covid19_deaths_global.csv
    url: https://raw.githubusercontent.com/CSSEGISandData/COVID-19/3fef5667b464852f4eb9f7a76e201eb250eb86c5/csse_covid_19_data/csse_covid_19_time_series/time_series_covid19_deaths_global.csv
    sha256: cc944cac28e4cbe6cf22d3c5a366683a3784d6dc36ad2cabd1f3d17167a344da
    kind: cumulative
    combine: sum

rt: {method: seir, cases: confirmed, deaths: dead, T_inf: 14, T_inc: 5.2, underreporting: 2, window: 7, half_width: 3}

variants:
  Argentina:
    where: {Country/Region: Argentina}
    population: 45.2e6
    period: {from: 2020-03-18, through: 2020-06-27}
  Brazil:
    where: {Country/Region: Brazil}
    population: 212.6e6
    period: {from: 2020-03-13, through: 2020-06-27}
  France:
    where: {Country/Region: France}
    population: 65.3e6
    period: {from: 2020-02-29, through: 2020-06-27}
  Italy:
    where: {Country/Region: Italy}
    population: 60.5e6
    period: {from: 2020-02-22, through: 2020-06-27}
  Mexico:
    where: {Country/Region: Mexico}
    population: 128.9e6
    period: {from: 2020-03-18, through: 2020-06-27}
  Spain:
    where: {Country/Region: Spain}
    population: 46.8e6
    period: {from: 2020-03-01, through: 2020-06-27}
  UK:
    where: {Country/Region: United Kingdom}
    population: 67.9e6
    period: {from: 2020-03-04, through: 2020-06-27}
  US:
    where: {Country/Region: US}
    population: 331e6
    period: {from: 2020-03-02, through: 2020-06-27}
