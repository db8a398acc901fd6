model: sir
population: 1000
days: 30
initial: {I: 2}
variants:
  leaping: {stochastic: {runs: 30, seed: 7, outbreak: 20}}
  exact: {stochastic: {runs: 10, method: exact}}
  drawn: {draws: {file: stored/draws.csv, variant: base}}
