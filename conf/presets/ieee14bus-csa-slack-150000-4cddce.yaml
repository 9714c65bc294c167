# On 128 new seeds: median gap 0 $/h tuned, 0 with the defaults; difference 0 (95% interval 0 to 0),
# Mann-Whitney p = 4.6e-42. Hits: 98% tuned, 100% with the defaults. Median evaluations to hit:
# 2,443 tuned, 13,832 with the defaults. Tuning helped.
format: 1
case: ieee14bus
case_hash: 4cddcecc552da9e3
algo: csa
repair: slack
evaluations: 150000
study: ieee14bus-csa-slack-150000-9d35acd933
trials: 100
values:
  population: 11
  pa: 0.8003561692843154
  beta: 0.7310395303464706
  alpha: 0.34171080958259414
held_out:
  improved: true
  repeats: 128
  default_gap: 0.0
  tuned_gap: 0.0
  difference: 0.0
  difference_low: 0.0
  difference_high: 0.0
  p_value: 4.62574e-42
  default_hit_rate: 1.0
  tuned_hit_rate: 0.984375
  default_evaluations: 13832.0
  tuned_evaluations: 2443.0
