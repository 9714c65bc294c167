# @package _global_
# Karthik, Parvathy and Arul: 20 nests, pa = 0.2, 500 iterations of two evaluations a nest. Our choices: beta = 1.5,
# alpha = 0.01, all of ffa (its defaults, at csa's budget), 30 repeats and the slack repair.
defaults:
  - override /task: experiment

repeats: 30
experiment:
  paper: karthik
  cases: [ieee14bus, ieee30bus, ieee26bus]
  runs:
    - {algo: csa, evaluations: 20020, params: {population: 20, pa: 0.2, beta: 1.5, alpha: 0.01}}
    - {algo: ffa, evaluations: 20020, params: {population: 20}}
