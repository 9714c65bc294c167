# On 128 new seeds: median gap 0 $/h tuned, 0 with the defaults; difference 0 (95% interval 0 to 0),
# Mann-Whitney p = 2.8e-45. Hits: 100% tuned, 100% with the defaults. Median evaluations to hit: 666
# tuned, 3,000 with the defaults. Tuning helped.
format: 1
case: ieee26bus
case_hash: d84bf36f2c7a4216
algo: abc
repair: slack
evaluations: 150000
study: ieee26bus-abc-slack-150000-1a1b24baae
trials: 100
values:
  population: 5
  limit: 50
held_out:
  improved: true
  repeats: 128
  default_gap: 0.0
  tuned_gap: 0.0
  difference: 0.0
  difference_low: 0.0
  difference_high: 0.0
  p_value: 2.79062e-45
  default_hit_rate: 1.0
  tuned_hit_rate: 1.0
  default_evaluations: 3000.0
  tuned_evaluations: 666.0
