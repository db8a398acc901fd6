format: 1
description: Scenario 3 of Guias (2020), with lower bumps in R(t) around days 250 and 300.
extends: second-wave-2.yaml
parameters:
  c300: 1.2
