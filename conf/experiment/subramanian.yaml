# @package _global_
# Subramanian, Thanushkodi, Prakash and Neelakantan: x from 0 to 2 in steps of 0.001, and their cases III, I and II, in
# which a quarter, a half and a third of the maximum replace a zero minimum. The budget is more than the sweep uses.
defaults:
  - override /task: experiment

experiment:
  paper: subramanian
  out: convergence
  cases: [ieee13, ieee13_2520, ieee40]
  runs:
    - {algo: nta, evaluations: 150000, params: {step: 0.001, zero_share: 0.25}}
    - {algo: nta, printed: NTA case I, evaluations: 150000, params: {step: 0.001, zero_share: 0.5}}
    - {algo: nta, printed: NTA case II, evaluations: 150000, params: {step: 0.001, zero_share: 0.3333333333333333}}
    - {algo: ep, printed: IFEP, params: {mutation: improved_fast}}
    - {algo: sa, printed: SA, params: {c: 0}}  # whole-range steps, which can pass between valve points
  note: >-
    The plain nta rows are case III. The paper quotes IFEP and SA without their settings. Ours are the defaults, but for sa's c=0,
    and the quoted annealing may move and cool in other ways than sa.
