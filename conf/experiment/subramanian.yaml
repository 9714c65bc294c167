# @package _global_
# Subramanian, Thanushkodi, Prakash and Neelakantan: x from 0 to 2 in steps of 0.001, and their best case, in which
# a quarter of the maximum stands in for a zero minimum. The budget is more than the sweep can use.
defaults:
  - override /task: experiment

experiment:
  paper: subramanian
  cases: [ieee13, ieee13_2520, ieee40]
  runs:
    - {algo: nta, evaluations: 150000, params: {step: 0.001, zero_share: 0.25}}
