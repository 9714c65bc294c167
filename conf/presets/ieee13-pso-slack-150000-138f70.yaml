# On 128 new seeds: median gap 10.01 $/h tuned, 25.13 with the defaults; difference -15.12 (95%
# interval -15.43 to -14.66), Mann-Whitney p = 1.3e-33. Tuning helped.
format: 1
case: ieee13
case_hash: 138f704d8bc80bfb
algo: pso
repair: slack
evaluations: 150000
study: ieee13-pso-slack-150000-ac5818020d
trials: 100
values:
  population: 118
  w: 1.0242471295747866
  w_end: 0.296744155640221
  c1: 2.1683499086231373
  c2: 0.2656286629959665
  vmax: 0.11614109401013155
  inertia: linear
  damping: 0.99
  neighbourhood: global
held_out:
  improved: true
  repeats: 128
  default_gap: 25.1295
  tuned_gap: 10.0091
  difference: -15.1204
  difference_low: -15.4283
  difference_high: -14.6594
  p_value: 1.27223e-33
  default_hit_rate: 0.0
  tuned_hit_rate: 0.0
  default_evaluations: .inf
  tuned_evaluations: .inf
