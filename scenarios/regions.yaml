format: 1
description: An outbreak that begins in a port and spreads along a chain of made-up regions.

model: seir
days: 300
strata:
  region: [port, capital, valley, hills, island]
population:
  by: region
  values: {port: 8e5, capital: 3e6, valley: 6e5, hills: 2e5, island: 5e4}
initial:
  I: {by: region, values: {port: 20}, default: 0}
parameters: {Rt: 1.8, T_inc: 3, T_inf: 4, travel: 1}

mixing:
  region:
    normalise: false
    default: 0
    layers:
      local:
        contacts: {port: {port: 1}, capital: {capital: 1}, valley: {valley: 1}, hills: {hills: 1}, island: {island: 1}}
      between:    # reciprocal: a row times its population is the same both ways
        weight: travel
        contacts:
          port: {capital: 0.003, island: 0.00001}
          capital: {port: 0.0008, valley: 0.0002}
          valley: {capital: 0.001, hills: 0.0001}
          hills: {valley: 0.0003}
          island: {port: 0.00016}

variants:
  baseline: {}
  travel-ban:
    interventions:
      travel ban: {from: 20, multiply: {travel: 0.1}}
  local-lockdown:
    interventions:
      port lockdown: {from: 20, until: 90, where: {region: [port]}, multiply: {Rt: 0.4}}

metrics:
  peak_cases: {peak: cases}
  peak_day: {peak_day: cases, label: Day of the peak}
  total_cases: {total: cases}
