# @package _global_
# Every built-in algorithm on every bundled case, each random one with its general preset.
defaults:
  - override /task: experiment
  - override /params: general

experiment:
  paper: null
  cases: null  # all
  runs: null  # all
