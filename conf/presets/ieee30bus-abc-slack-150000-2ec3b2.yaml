# On 128 new seeds: median gap 0 $/h tuned, 0 with the defaults; difference 0 (95% interval 0 to 0),
# Mann-Whitney p = 1e-19. Hits: 100% tuned, 100% with the defaults. Median evaluations to hit: 2,443
# tuned, 8,967 with the defaults. Tuning helped.
format: 1
case: ieee30bus
case_hash: 2ec3b267d88b5bd8
algo: abc
repair: slack
evaluations: 150000
study: ieee30bus-abc-slack-150000-dfb6d22e6f
trials: 100
values:
  population: 5
  limit: 177
held_out:
  improved: true
  repeats: 128
  default_gap: 0.0
  tuned_gap: 0.0
  difference: 0.0
  difference_low: 0.0
  difference_high: 0.0
  p_value: 9.98597e-20
  default_hit_rate: 1.0
  tuned_hit_rate: 1.0
  default_evaluations: 8967.0
  tuned_evaluations: 2443.0
