# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 12.6 $/h tuned, 15.08 with
# the defaults; difference -2.482 (95% interval -4.864 to -0.1869), Mann-Whitney p = 0.018. Hits: 2%
# tuned, 1% with the defaults. Tuning helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: tlbo
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-tlbo-slack-150000-6e88369bed
trials: 100
values:
  population: 152
held_out:
  improved: true
  repeats: 64
  default_gap: 15.079
  tuned_gap: 12.5966
  difference: -2.48245
  difference_low: -4.86416
  difference_high: -0.186877
  p_value: 0.0184441
  default_hit_rate: 0.0104167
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
  verdict: worse
  default_gap: 15.1468
  tuned_gap: 25.0989
  p_value: 0.000568517
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: no difference
  default_gap: 0.809166
  tuned_gap: 0.809166
  p_value: 0.516697
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: better
  default_gap: 350.731
  tuned_gap: 209.599
  p_value: 0.000222432
