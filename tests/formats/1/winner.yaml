# On 8 new seeds: median gap 8.089 $/h tuned, 8.089 with the defaults; difference 0 (95% interval
# -9.409 to 67.59), Mann-Whitney p = 0.82. Tuning did not help: the defaults are kept.
format: 1
case: ieee3
case_hash: 6d5bb798f2b04532
algo: abc
repair: slack
evaluations: 200
study: ieee3-abc-slack-200-6782457d51
trials: 3
values:
  population: 25
  limit: 100
held_out:
  improved: false
  repeats: 8
  default_gap: 8.08869
  tuned_gap: 8.08869
  difference: 0.0
  difference_low: -9.40864
  difference_high: 67.5909
  p_value: 0.82248
  default_hit_rate: 0.0
  tuned_hit_rate: 0.0
  default_evaluations: .inf
  tuned_evaluations: .inf
  default_infeasible: 0
  tuned_infeasible: 0
