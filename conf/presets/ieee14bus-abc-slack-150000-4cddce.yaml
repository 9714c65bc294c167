# On 128 new seeds: median gap 0 $/h tuned, 0 with the defaults; difference 0 (95% interval 0 to 0),
# Mann-Whitney p = 1e-38. Hits: 100% tuned, 100% with the defaults. Median evaluations to hit: 1,967
# tuned, 7,220 with the defaults. Tuning helped.
format: 1
case: ieee14bus
case_hash: 4cddcecc552da9e3
algo: abc
repair: slack
evaluations: 150000
study: ieee14bus-abc-slack-150000-02a5969e1d
trials: 100
values:
  population: 5
  limit: 79
held_out:
  improved: true
  repeats: 128
  default_gap: 0.0
  tuned_gap: 0.0
  difference: 0.0
  difference_low: 0.0
  difference_high: 0.0
  p_value: 1.01224e-38
  default_hit_rate: 1.0
  tuned_hit_rate: 1.0
  default_evaluations: 7220.0
  tuned_evaluations: 1967.0
