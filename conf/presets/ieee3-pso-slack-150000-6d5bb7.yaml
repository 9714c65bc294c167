# On 128 new seeds: median gap 0 $/h tuned, 0 with the defaults; difference 0 (95% interval 0 to 0),
# Mann-Whitney p = 1.1e-29. Hits: 97% tuned, 96% with the defaults. Median evaluations to hit: 1,584
# tuned, 11,137 with the defaults. Tuning helped.
format: 1
case: ieee3
case_hash: 6d5bb798f2b04532
algo: pso
repair: slack
evaluations: 150000
study: ieee3-pso-slack-150000-1f7be101c4
trials: 100
values:
  population: 69
  w: 0.2710232169806315
  w_end: 0.8471019863178758
  c1: 1.472155630051098
  c2: 2.5177899531023766
  vmax: 0.08581416105109055
  inertia: linear
  damping: 0.99
  neighbourhood: ring
held_out:
  improved: true
  repeats: 128
  default_gap: 0.0
  tuned_gap: 0.0
  difference: 0.0
  difference_low: 0.0
  difference_high: 0.0
  p_value: 1.09497e-29
  default_hit_rate: 0.960938
  tuned_hit_rate: 0.96875
  default_evaluations: 11137.0
  tuned_evaluations: 1584.0
