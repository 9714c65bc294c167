# @package _global_
# Every built-in algorithm on 16 bundled single-period cases, with its defaults and the default budget, in a table for each repair.
# pygmo's methods do not support write-back, so they meet the others in a last table, where no algorithm has it.
defaults:
  - override /task: experiment

experiment:
  paper: null
  cases: [basu10, cec15, cec6, gaing15, gaing6, ieee13, ieee13_2520, ieee14bus,
          ieee15, ieee26bus, ieee3, ieee30bus, ieee40, korea140, lossy3, multifuel10]
  runs: null  # all
  more:
    - {algo: de, label: classic de, params: {F_min: 0.5, F_max: 0.5, CR_min: 0.9, CR_max: 0.9, patience: 0}}
    - {algo: pygmo.sade}
    - {algo: pygmo.pso}
    - {algo: pygmo.gwo}
  terms:
    - {repair: slack}
    - {repair: proportional}
    - {repair: valve}
    - {repair: penalty}
    - {repair: slack, write_back: false}
