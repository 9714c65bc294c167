# @package _global_
# Every built-in algorithm on 16 bundled single-period cases, each stochastic one with its general preset.
defaults:
  - override /task: experiment
  - override /params: general

experiment:
  paper: null
  cases: [basu10, cec15, cec6, gaing15, gaing6, ieee13, ieee13_2520, ieee14bus,
          ieee15, ieee26bus, ieee3, ieee30bus, ieee40, korea140, lossy3, multifuel10]
  runs: null  # all
