# On 24 new seeds: median gap 133.7 $/h tuned, 278.7 with the defaults; difference -145 (95%
# interval -187.5 to -104.9), Mann-Whitney p = 1.7e-08. Tuning helped.
format: 1
case: ieee13
case_hash: 138f704d8bc80bfb
algo: hlipso
repair: slack
evaluations: 2000
study: ieee13-hlipso-slack-2000-bfbde5f614
trials: 12
values:
  population: 56
  w: 0.2138589249613855
  w_end: 0.0038838298789784956
  c1: 1.8668453009628772
  c2: 1.0189642908745193
  vmax: 0.37222613264434373
  inertia: linear
  damping: 0.99
  neighbourhood: global
  rank: 0.8353687899747582
held_out:
  improved: true
  repeats: 24
  default_gap: 278.672
  tuned_gap: 133.707
  difference: -144.965
  difference_low: -187.532
  difference_high: -104.864
  p_value: 1.70569e-08
  default_hit_rate: 0.0
  tuned_hit_rate: 0.0
  default_evaluations: .inf
  tuned_evaluations: .inf
  default_infeasible: 0
  tuned_infeasible: 0
