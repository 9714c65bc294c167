# @package _global_
# Tefek, Güçyetmez and Uğuz, Table 3: 100 iterations, 30 runs. A budget is the first population and those iterations.
# Our choices: the slack repair, pso's default velocity clamp, and gsa's scaled coordinates.
defaults:
  - override /task: experiment

repeats: 30
experiment:
  paper: tefek
  cases: [ieee3, ieee13]
  runs:
    - {algo: pso, evaluations: 5050, params: {population: 50, inertia: damped, w: 1.0, damping: 0.99, c1: 1.5, c2: 2.0}}
    - {algo: abc, evaluations: 5025, params: {population: 25, limit: 100}}
    - {algo: gsa, evaluations: 5050, params: {population: 50, G0: 20, alpha: 100}}  # as printed; usually swapped
    - {algo: tlbo, evaluations: 10050, params: {population: 50}}  # two phases; its "25 classes" has no counterpart
