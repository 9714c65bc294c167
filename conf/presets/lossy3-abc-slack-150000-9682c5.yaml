# On 128 new seeds: median gap 0 $/h tuned, 0 with the defaults; difference 0 (95% interval 0 to 0),
# Mann-Whitney p = 2.4e-14. Hits: 100% tuned, 100% with the defaults. Median evaluations to hit: 203
# tuned, 432 with the defaults. Tuning helped.
format: 1
case: lossy3
case_hash: 9682c571805f63f0
algo: abc
repair: slack
evaluations: 150000
study: lossy3-abc-slack-150000-3571285ced
trials: 100
values:
  population: 5
  limit: 2636
held_out:
  improved: true
  repeats: 128
  default_gap: 0.0
  tuned_gap: 0.0
  difference: 0.0
  difference_low: 0.0
  difference_high: 0.0
  p_value: 2.37871e-14
  default_hit_rate: 1.0
  tuned_hit_rate: 1.0
  default_evaluations: 432.0
  tuned_evaluations: 203.0
