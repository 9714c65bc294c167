# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 0.5822 $/h tuned, 0.9769
# with the defaults; difference -0.3947 (95% interval -0.5879 to -0.1716), Mann-Whitney p = 1.8e-07.
# Hits: 28% tuned, 26% with the defaults. Tuning helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: lshade
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-lshade-slack-150000-4d23a939b0
trials: 100
values:
  population: 113
  memory: 20
  p: 0.37839946792172685
  archive: 0.0
held_out:
  improved: true
  repeats: 64
  default_gap: 0.976902
  tuned_gap: 0.582241
  difference: -0.394661
  difference_low: -0.587891
  difference_high: -0.171649
  p_value: 1.829e-07
  default_hit_rate: 0.260417
  tuned_hit_rate: 0.276042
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
  default_gap: 2.95331e-05
  tuned_gap: 3.40675e-07
  p_value: 4.51817e-09
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: no difference
  default_gap: 0.809166
  tuned_gap: 0.190604
  p_value: 0.700376
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: better
  default_gap: 64.1381
  tuned_gap: 38.4385
  p_value: 2.26671e-18
