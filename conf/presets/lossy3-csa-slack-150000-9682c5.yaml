# On 128 new seeds: median gap 0 $/h tuned, 0 with the defaults; difference 0 (95% interval 0 to 0),
# Mann-Whitney p = 7.7e-37. Hits: 100% tuned, 100% with the defaults. Median evaluations to hit: 118
# tuned, 1,584 with the defaults. Tuning helped.
format: 1
case: lossy3
case_hash: 9682c571805f63f0
algo: csa
repair: slack
evaluations: 150000
study: lossy3-csa-slack-150000-199473dba5
trials: 100
values:
  population: 5
  pa: 0.9353191837339799
  beta: 0.8567188498170762
  alpha: 1.8804038940736643
held_out:
  improved: true
  repeats: 128
  default_gap: 0.0
  tuned_gap: 0.0
  difference: 0.0
  difference_low: 0.0
  difference_high: 0.0
  p_value: 7.74304e-37
  default_hit_rate: 1.0
  tuned_hit_rate: 1.0
  default_evaluations: 1584.0
  tuned_evaluations: 118.0
