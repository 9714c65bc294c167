# On 128 new seeds: median gap 0 $/h tuned, 0 with the defaults; difference 0 (95% interval 0 to 0),
# Mann-Whitney p = 4.7e-43. Hits: 99% tuned, 100% with the defaults. Median evaluations to hit:
# 1,027 tuned, 11,137 with the defaults. Tuning helped.
format: 1
case: ieee30bus
case_hash: 2ec3b267d88b5bd8
algo: csa
repair: slack
evaluations: 150000
study: ieee30bus-csa-slack-150000-6357db2638
trials: 100
values:
  population: 5
  pa: 0.821612429061615
  beta: 0.5636956062560635
  alpha: 0.7323988572395163
held_out:
  improved: true
  repeats: 128
  default_gap: 0.0
  tuned_gap: 0.0
  difference: 0.0
  difference_low: 0.0
  difference_high: 0.0
  p_value: 4.67655e-43
  default_hit_rate: 1.0
  tuned_hit_rate: 0.992188
  default_evaluations: 11137.0
  tuned_evaluations: 1027.0
