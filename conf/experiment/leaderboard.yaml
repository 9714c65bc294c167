# @package _global_
# Every built-in algorithm on every bundled case, with its defaults and the default budget.
defaults:
  - override /task: experiment

experiment:
  paper: null
  cases: null  # all
  runs: null  # all
