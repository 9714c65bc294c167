# @package _global_
# Aurasopon and Takeang, Tables 1 to 3, with 100 runs. Our choices: 1,000 iterations (their slowest run needs 696),
# the slack repair, bco's default patch, and a velocity clamp of half the range. They give `rank` no value: ours is
# the least multiple of 0.05 whose narrowed limits hold their printed hybrid dispatches. Their 5 best sites are bco's
# default, and make no difference while both kinds of site get 50 bees.
defaults:
  - override /task: experiment

repeats: 100
experiment:
  paper: aurasopon
  out: convergence
  cases: [lossy3, ieee26bus]
  sooner: {hlibco: bco, hlipso: pso, hliga: ga}  # their claim: each hybrid converges before its plain method
  runs:
    - {algo: lambda}
    - &bco {algo: bco, evaluations: 510020, per_iteration: 510, params: {population: 20, sites: 10, elite_bees: 50, other_bees: 50}}
    - {<<: *bco, algo: hlibco, by_case: &rank {lossy3: {rank: 0.95, centre: closed_form}, ieee26bus: {rank: 0.15, centre: closed_form}}}
    - &pso {algo: pso, evaluations: 300300, per_iteration: 300, params: {population: 300, w: 0.9, w_end: 0.4, c1: 1.9, c2: 1.9, vmax: 0.5}}
    - {<<: *pso, algo: hlipso, by_case: *rank}
    - &ga {algo: ga, evaluations: 150300, per_iteration: 150, params: {population: 300, bits: 8, crossover: 0.8, mutation: 0.01, keep: 0.5}}
    - {<<: *ga, algo: hliga, by_case: *rank}
    - {algo: sa, printed: SA}
    - {algo: hs, printed: MHSA, params: {variant: improved}}
  note: >-
    The paper quotes SA and MHSA without their settings. Ours are the defaults. The quoted annealing may move and cool in other ways
    than sa. MHSA is Jeddi and Vahidinasab's modified harmony search, which eldlab lacks: the improved hs is a relative, not the same method.
