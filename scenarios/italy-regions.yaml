description: The Monday report for Italy's regions. The data are the Dipartimento della Protezione Civile's (CC BY 4.0).
for_each: denominazione_regione
period: {from: 2020-04-01}
data:
  cases:
    file: dpc-covid19-ita-regioni.csv
    url: https://raw.githubusercontent.com/nicogiangregorio/COVID-19/921ce61d0e63a3cbc7027aa20e2e3268d233fd28/dati-regioni/dpc-covid19-ita-regioni.csv
    sha256: 396e74b5df14796f7a24d75f748e995d4f607888cc87da80f498a4a439f94d6d
    column: totale_casi
    kind: cumulative
rt: {method: cori, cases: cases, serial_interval: {mean: 4.7, sd: 2.9}}
forecast: {cases: cases, weeks: 2}
