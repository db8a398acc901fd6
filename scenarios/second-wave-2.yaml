format: 1
description: Scenario 2 of Guias (2020), with half the bump in R(t) around day 250.
extends: second-wave-1.yaml
parameters:
  c250: 0.275
