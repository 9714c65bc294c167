# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 28.51 $/h tuned, 52.8 with
# the defaults; difference -24.29 (95% interval -28.12 to -17.47), Mann-Whitney p = 4.5e-14. Tuning
# helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: gsa
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-gsa-slack-150000-00c2a81c47
trials: 100
values:
  population: 10
  G0: 9.316985173118146
  alpha: 7.694648575763671
  coordinates: scaled
held_out:
  improved: true
  repeats: 64
  default_gap: 52.8036
  tuned_gap: 28.5111
  difference: -24.2925
  difference_low: -28.1225
  difference_high: -17.4699
  p_value: 4.4781e-14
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
  default_gap: 172.596
  tuned_gap: 141.133
  p_value: 2.12498e-12
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: better
  default_gap: 3.68524
  tuned_gap: 0.860045
  p_value: 1.29517e-13
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: no difference
  default_gap: 217.049
  tuned_gap: 336.704
  p_value: 0.214446
