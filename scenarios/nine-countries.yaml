format: 1
description: >
  The nine countries of Juárez-Lucero et al. (2021), with their final sizes projected by three curves. The data are
  the JHU CSSE COVID-19 Data (CC BY 4.0), as they stood on 2020-04-28.

data:
  confirmed:
    file: time_series_covid19_confirmed_global.csv
    url: https://raw.githubusercontent.com/CSSEGISandData/COVID-19/bda67e3db0e8dca4540297633d431a8021c035c8/csse_covid_19_data/csse_covid_19_time_series/time_series_covid19_confirmed_global.csv
    sha256: 1c1de3f37d2a677b8af37872245295a7b539da3e54777ffd7b6259efb44e6d6a
    kind: cumulative
    combine: sum
  dead:
    file: time_series_covid19_deaths_global.csv
    url: https://raw.githubusercontent.com/CSSEGISandData/COVID-19/bda67e3db0e8dca4540297633d431a8021c035c8/csse_covid_19_data/csse_covid_19_time_series/time_series_covid19_deaths_global.csv
    sha256: 223fa52fcfe3b08f913f3ef81361d93f768d17f707ce8707e946279fc3ffebb9
    kind: cumulative
    combine: sum

period: {through: 2020-04-26}
compare: {cases: confirmed, deaths: dead, methods: [logistic, sir, seir], min_cases: 100}

variants:
  Argentina: {where: {Country/Region: Argentina}}
  Canada: {where: {Country/Region: Canada}}
  France: {where: {Country/Region: France}}
  Germany: {where: {Country/Region: Germany}}
  Italy: {where: {Country/Region: Italy}}
  Mexico: {where: {Country/Region: Mexico}}
  Spain: {where: {Country/Region: Spain}}
  UK: {where: {Country/Region: United Kingdom}}
  US: {where: {Country/Region: US}, period: {through: 2020-04-27}}
