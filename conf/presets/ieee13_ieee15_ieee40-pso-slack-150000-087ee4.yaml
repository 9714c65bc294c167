# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 5.558 $/h tuned, 23.51
# with the defaults; difference -17.95 (95% interval -20.3 to -15.37), Mann-Whitney p = 1.8e-22.
# Hits: 21% tuned, 0% with the defaults. Tuning helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: pso
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-pso-slack-150000-a579c350ee
trials: 100
values:
  population: 400
  w: 0.5784469744583475
  w_end: 0.4169057840672518
  c1: 0.8346391538709628
  c2: 1.6575621014589899
  vmax: 1.0
  inertia: linear
  damping: 0.99
  neighbourhood: ring
held_out:
  improved: true
  repeats: 64
  default_gap: 23.5124
  tuned_gap: 5.55816
  difference: -17.9542
  difference_low: -20.2975
  difference_high: -15.3716
  p_value: 1.7952e-22
  default_hit_rate: 0.0
  tuned_hit_rate: 0.213542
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
  default_gap: 25.1264
  tuned_gap: 9.07468
  p_value: 4.04429e-16
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: better
  default_gap: 0.537608
  tuned_gap: 0.0105634
  p_value: 2.60236e-21
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: better
  default_gap: 800.694
  tuned_gap: 401.405
  p_value: 1.2175e-19
