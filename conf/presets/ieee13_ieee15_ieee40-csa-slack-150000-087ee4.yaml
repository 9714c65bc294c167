# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 2.495 $/h tuned, 2.996
# with the defaults; difference -0.5009 (95% interval -0.6492 to -0.01614), Mann-Whitney p =
# 1.1e-05. Hits: 32% tuned, 24% with the defaults. Tuning helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: csa
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-csa-slack-150000-ed04fc3da7
trials: 100
values:
  population: 9
  pa: 0.33545229786627684
  beta: 0.45274258240428655
  alpha: 0.001
held_out:
  improved: true
  repeats: 64
  default_gap: 2.99558
  tuned_gap: 2.49468
  difference: -0.500903
  difference_low: -0.649202
  difference_high: -0.0161426
  p_value: 1.12581e-05
  default_hit_rate: 0.244792
  tuned_hit_rate: 0.322917
  default_evaluations: .inf
  tuned_evaluations: .inf
  default_infeasible: 0
  tuned_infeasible: 0
  cases: 3
cases:
- case: ieee13
  case_hash: 138f704d8bc80bfb
  label: ieee13
  role: tuned on
  verdict: better
  default_gap: 8.98277
  tuned_gap: 8.9813
  p_value: 9.39398e-05
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: better
  default_gap: 0.0058161
  tuned_gap: 0.0
  p_value: 2.23584e-12
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: better
  default_gap: 107.309
  tuned_gap: 65.4275
  p_value: 5.48034e-11
