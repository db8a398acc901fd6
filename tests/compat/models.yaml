format: 1
name: models
description: The built-ins at their defaults, and every key of a model, an intervention and a metric.
population: 1e6
start: 2020-03-01
days: 60
initial: {I: 100}
baseline: sir
variants:
  sir: {model: sir}
  seir: {model: seir}
  seird: {model: seird}
  seir-vital: {model: seir-vital}
  seiird: {model: seiird, initial: {I: null, I1: 100}}
  own:
    model:
      extends: seir
      description: With vaccination.
      compartments: [V]
      rest: S
      parameters: {doses: {steps: {0: 0, 2020-03-10: 30000}}}
      flows:
        onset: {from: E, to: I, rate: 1 / T_inc, stages: 3}
        vaccination: {from: S, to: V, total: doses}
      outputs:
        immune: {level: R + V}
        vaccinated: {count: into(V)}
    max_step: 0.25
    parameters:
      Rt: {linear: {0: 4, 40: 3}}
      T_inf: max(3, 4 - t^2 / 1000)
    interventions:
      distancing: {from: 10, through: 2020-03-20, multiply: {Rt: 0.7}, ramp: 3}
      isolation: {from: 30, until: 35, set: {T_inf: 2}}
      brake: {when: I > 300, release: I < 250, multiply: {Rt: 0.2}}
      campaign: {when: R > 500 and t < 25, lasts: 5, multiply: {Rt: 0.9}}
      arrivals: {at: 5, move: {from: S, to: E, people: 70}}
    metrics:
      top: {peak: cases, until: 30}
      top_day: {peak_day: cases}
      all: {total: cases, from: 5}
      left: {final: S}
      began: {first_day: I, above: 200}
      ended: {first_day: I, below: 100}
      share: {value: (R + V) / population, at: top_day}
      distanced: {days_under: distancing}
      first_wave: {wave: 1, measure: size}
