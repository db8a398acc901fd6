format: 1
description: >
  Cases and R in Germany from 2020-09-15 to 2020-12-15, the period of figure 1 in Guias (2020). The cases are the
  Robert Koch Institute's nowcast by date of onset (CC BY 4.0), and R is its ratio of sums.

start: 2020-09-15    # the figure's day 0

data:
  onsets:
    file: Nowcast_R_2021-03-16.csv
    url: https://raw.githubusercontent.com/robert-koch-institut/SARS-CoV-2-Nowcasting_und_-R-Schaetzung/0bab31b8685de59235d50f406c78c1660fece949/Archiv/Nowcast_R_2021-03-16.csv
    sha256: 4eae49649ef0f1f2fb62a78ff7de588017cf90d42ed1709dd578e201845b9aef
    column: PS_COVID_Faelle
    kind: new

# Each period holds the days that the sums need, so that R runs from 2020-09-15 through 2020-12-15.
variants:
  seven-day:
    rt: {method: ratio, cases: onsets, window: 7, lag: 4}
    period: {from: 2020-09-06, through: 2020-12-16}
  four-day:
    rt: {method: ratio, cases: onsets, window: 4, lag: 4}
    period: {from: 2020-09-08, through: 2020-12-15}
