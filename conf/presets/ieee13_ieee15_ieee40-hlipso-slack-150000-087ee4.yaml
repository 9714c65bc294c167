# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 4.841 $/h tuned, 432.1
# with the defaults; difference -427.2 (95% interval -430.2 to -293), Mann-Whitney p = 1.7e-22.
# Hits: 26% tuned, 0% with the defaults. Tuning helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: hlipso
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-hlipso-slack-150000-a42adffdf7
trials: 100
values:
  population: 213
  w: 0.7829232544486471
  w_end: 0.14593534986097667
  c1: 0.2
  c2: 2.002833605609405
  vmax: 0.12254569788404135
  inertia: linear
  damping: 0.99
  neighbourhood: ring
  rank: 0.9540234874170522
  centre: lambda
held_out:
  improved: true
  repeats: 64
  default_gap: 432.07
  tuned_gap: 4.84108
  difference: -427.228
  difference_low: -430.157
  difference_high: -292.952
  p_value: 1.71283e-22
  default_hit_rate: 0.0
  tuned_hit_rate: 0.255208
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
  default_gap: 280.055
  tuned_gap: 9.02099
  p_value: 5.02031e-22
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: better
  default_gap: 237.499
  tuned_gap: 6.4229e-06
  p_value: 5.02031e-22
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: better
  default_gap: 1212.92
  tuned_gap: 250.653
  p_value: 5.02031e-22
