# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 22.95 $/h tuned, 27.38
# with the defaults; difference -4.428 (95% interval -11.47 to 0.1622), Mann-Whitney p = 0.21. Hits:
# 2% tuned, 4% with the defaults. Tuning did not help: the defaults are kept.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: ipso
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-ipso-slack-150000-aa81ffd190
trials: 100
values:
  population: 50
  w: 0.9
  w_end: 0.4
  c1: 2.05
  c2: 2.05
held_out:
  improved: false
  repeats: 64
  default_gap: 27.3793
  tuned_gap: 22.9513
  difference: -4.42801
  difference_low: -11.475
  difference_high: 0.162202
  p_value: 0.209214
  default_hit_rate: 0.0416667
  tuned_hit_rate: 0.015625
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
  verdict: no difference
  default_gap: 25.0949
  tuned_gap: 25.1175
  p_value: 0.153166
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: no difference
  default_gap: 0.809166
  tuned_gap: 0.30681
  p_value: 0.112586
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: better
  default_gap: 911.819
  tuned_gap: 759.095
  p_value: 0.018554
