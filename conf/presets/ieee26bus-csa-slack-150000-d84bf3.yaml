# On 128 new seeds: median gap 0 $/h tuned, 0 with the defaults; difference 0 (95% interval 0 to 0),
# Mann-Whitney p = 1.3e-45. Hits: 100% tuned, 100% with the defaults. Median evaluations to hit: 536
# tuned, 5,813 with the defaults. Tuning helped.
format: 1
case: ieee26bus
case_hash: d84bf36f2c7a4216
algo: csa
repair: slack
evaluations: 150000
study: ieee26bus-csa-slack-150000-be7bb0521d
trials: 100
values:
  population: 5
  pa: 0.6961758021251049
  beta: 1.1296531231437361
  alpha: 0.3717946452115023
held_out:
  improved: true
  repeats: 128
  default_gap: 0.0
  tuned_gap: 0.0
  difference: 0.0
  difference_low: 0.0
  difference_high: 0.0
  p_value: 1.25795e-45
  default_hit_rate: 1.0
  tuned_hit_rate: 1.0
  default_evaluations: 5813.0
  tuned_evaluations: 536.0
