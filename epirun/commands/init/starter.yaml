# Run this file:        epirun simulate scenario.yaml
# See what it means:    epirun check scenario.yaml
# Write it up:          epirun report scenario.yaml
# Try a range:          epirun sweep scenario.yaml --scale beta=0.8:1.2:9
format: 1
description: An outbreak in a city, with and without a lockdown.

model: seird          # `epirun models` lists the built-in ones; you can also write your own here
population: 1e6
start: 2026-01-05     # the date of day 0
days: 240
initial: {E: 20, I: 10}   # everyone else is susceptible

parameters:           # numbers, expressions such as 0.5 * exp(-t / 100), or schedules
  beta: 0.5           # infectious contacts a day; as a schedule: {steps: {0: 0.5, 60: 0.3}}
  T_inc: {value: 4, label: Latent period, unit: days}       # a label and a unit are optional
  T_inf: {value: 5, label: Infectious period, unit: days}
  lethality: 0.001    # deaths a day for each infectious person

interventions:
  lockdown:
    from: 2026-03-02        # a date or a day
    through: 2026-04-26     # the last day in force
    multiply: {beta: 0.45}
    ramp: 5                 # days to reach full effect

variants:             # each is the scenario above, with these changes
  lockdown: {}
  no-lockdown: {interventions: {lockdown: null}}
  more-contagious: {parameters: {beta: 0.6}}

metrics:              # the columns of summary.csv; plots and the report show the labels
  peak_cases: {peak: cases, label: Most cases in a day}
  peak_day: {peak_day: cases, label: Day of the peak}
  total_cases: {total: cases, label: Total cases}
  total_deaths: {total: deaths, label: Total deaths}
