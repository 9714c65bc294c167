# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 0.5332 $/h tuned, 1.405
# with the defaults; difference -0.8713 (95% interval -2.293 to 0.09559), Mann-Whitney p = 0.00013.
# Hits: 40% tuned, 16% with the defaults. Tuning helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: abc
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-abc-slack-150000-f429383681
trials: 100
values:
  population: 22
  limit: 5000
held_out:
  improved: true
  repeats: 64
  default_gap: 1.40451
  tuned_gap: 0.533195
  difference: -0.871311
  difference_low: -2.29342
  difference_high: 0.0955922
  p_value: 0.00012859
  default_hit_rate: 0.15625
  tuned_hit_rate: 0.401042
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
  default_gap: 0.408024
  tuned_gap: 0.0252518
  p_value: 3.60468e-05
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: better
  default_gap: 0.112627
  tuned_gap: 5.66638e-06
  p_value: 4.32961e-05
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: no difference
  default_gap: 83.8448
  tuned_gap: 68.8972
  p_value: 0.389686
