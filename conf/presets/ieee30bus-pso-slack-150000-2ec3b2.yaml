# On 128 new seeds: median gap 0 $/h tuned, 0.0002665 with the defaults; difference -0.0002665 (95%
# interval -0.0003134 to -0.0002131), Mann-Whitney p = 4.9e-44. Hits: 100% tuned, 94% with the
# defaults. Median evaluations to hit: 1,967 tuned, 135,000 with the defaults. Tuning helped.
format: 1
case: ieee30bus
case_hash: 2ec3b267d88b5bd8
algo: pso
repair: slack
evaluations: 150000
study: ieee30bus-pso-slack-150000-53b2a9b22b
trials: 100
values:
  population: 105
  w: 0.10026687815343141
  w_end: 0.2623682029427778
  c1: 2.0414913482817445
  c2: 1.4529845903880378
  vmax: 0.46711654283078696
  inertia: linear
  damping: 0.99
  neighbourhood: global
held_out:
  improved: true
  repeats: 128
  default_gap: 0.000266508
  tuned_gap: 0.0
  difference: -0.000266508
  difference_low: -0.000313389
  difference_high: -0.000213078
  p_value: 4.89182e-44
  default_hit_rate: 0.9375
  tuned_hit_rate: 1.0
  default_evaluations: 135000.0
  tuned_evaluations: 1967.0
