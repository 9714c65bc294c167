# On 128 new seeds: median gap 48.73 $/h tuned, 261.3 with the defaults; difference -212.5 (95%
# interval -217.4 to -189.2), Mann-Whitney p = 6.2e-43. Tuning helped.
format: 1
case: ieee13_2520
case_hash: 4ebb9e7071ccefe3
algo: pso
repair: slack
evaluations: 150000
study: ieee13_2520-pso-slack-150000-c832118324
trials: 100
values:
  population: 235
  w: 0.16020795215641917
  w_end: 0.18916799378417373
  c1: 3.032779062869499
  c2: 0.3569007684703166
  vmax: 0.12842508689920484
  inertia: linear
  damping: 0.99
  neighbourhood: global
held_out:
  improved: true
  repeats: 128
  default_gap: 261.272
  tuned_gap: 48.7304
  difference: -212.542
  difference_low: -217.378
  difference_high: -189.212
  p_value: 6.20284e-43
  default_hit_rate: 0.0
  tuned_hit_rate: 0.0
  default_evaluations: .inf
  tuned_evaluations: .inf
