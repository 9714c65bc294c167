# On 128 new seeds: median gap 2.523e-08 $/h tuned, 0.08472 with the defaults; difference -0.08472
# (95% interval -0.1041 to -0.06725), Mann-Whitney p = 2.9e-40. Hits: 98% tuned, 12% with the
# defaults. Tuning helped.
format: 1
case: ieee13_2520
case_hash: 4ebb9e7071ccefe3
algo: abc
repair: slack
evaluations: 150000
study: ieee13_2520-abc-slack-150000-ff767d0838
trials: 100
values:
  population: 5
  limit: 708
held_out:
  improved: true
  repeats: 128
  default_gap: 0.0847241
  tuned_gap: 2.52348e-08
  difference: -0.0847241
  difference_low: -0.10412
  difference_high: -0.0672475
  p_value: 2.94792e-40
  default_hit_rate: 0.125
  tuned_hit_rate: 0.984375
  default_evaluations: .inf
  tuned_evaluations: 54000.0
