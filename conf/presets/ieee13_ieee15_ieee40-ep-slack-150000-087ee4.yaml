# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 28.37 $/h tuned, 64.09
# with the defaults; difference -35.72 (95% interval -40.21 to -23.11), Mann-Whitney p = 3.2e-15.
# Tuning helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: ep
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-ep-slack-150000-408c8c5735
trials: 100
values:
  population: 24
  mutation: fast
  beta: 0.0008190576417340719
  opponents: 2
held_out:
  improved: true
  repeats: 64
  default_gap: 64.0923
  tuned_gap: 28.3682
  difference: -35.7241
  difference_low: -40.2086
  difference_high: -23.113
  p_value: 3.15412e-15
  default_hit_rate: 0.0
  tuned_hit_rate: 0.0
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
  default_gap: 26.1826
  tuned_gap: 12.0917
  p_value: 8.2124e-06
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: better
  default_gap: 20.6803
  tuned_gap: 6.59065
  p_value: 8.2124e-06
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: better
  default_gap: 617.502
  tuned_gap: 277.819
  p_value: 3.62466e-18
