model: seir
population: 1e6
days: 120
initial: {E: 20, I: 10}
metrics: {peak: {peak: cases}, all: {total: cases}}
sweep: {design: lhs, samples: 4096, vary: {Rt: {min: 1.5, max: 3}}}
variants:
  stiff:
    parameters: {T_inc: 1e-4}
  date:
    parameters: {first: 40}
    interventions: {lockdown: {from: first, until: first + 30, multiply: {Rt: 0.4}}}
    sweep: {design: lhs, samples: 4096, vary: {first: {min: 10, max: 80}}}
  trigger:
    interventions: {lockdown: {when: I > 500, release: I < 200, multiply: {Rt: 0.3}}}
  doses:
    model: {extends: seir, flows: {vaccination: {from: S, to: R, total: 10000}}}
