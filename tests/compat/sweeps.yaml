model: sir
population: 1e6
days: 60
initial: {I: 10}
variants:
  grid:
    sweep: {scale: {Rt: {min: 0.8, max: 1.2, count: 3}}, vary: {initial.I: {values: [1, 10]}}, trajectories: [I], parquet: true}
  lhs:
    sweep: {design: lhs, samples: 16, seed: 3, vary: {T_inf: {distribution: log-normal, mean: 4, sd: 1}}}
