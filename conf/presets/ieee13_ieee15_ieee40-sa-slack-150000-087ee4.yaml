# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 3.107 $/h tuned, 128.7
# with the defaults; difference -125.6 (95% interval -142.5 to -111), Mann-Whitney p = 1.7e-22.
# Hits: 24% tuned, 0% with the defaults. Tuning helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: sa
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-sa-slack-150000-5ca58bef77
trials: 100
values:
  T: 0.17226624238600982
  T_end: 1.0e-09
  cycles: 200
  c: 0.21516754981122385
held_out:
  improved: true
  repeats: 64
  default_gap: 128.706
  tuned_gap: 3.10659
  difference: -125.599
  difference_low: -142.488
  difference_high: -110.974
  p_value: 1.71283e-22
  default_hit_rate: 0.0
  tuned_hit_rate: 0.239583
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
  default_gap: 136.245
  tuned_gap: 8.98358
  p_value: 4.88652e-22
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: better
  default_gap: 157.637
  tuned_gap: 0.00715348
  p_value: 4.88652e-22
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: no difference
  default_gap: 117.172
  tuned_gap: 93.0985
  p_value: 0.144111
