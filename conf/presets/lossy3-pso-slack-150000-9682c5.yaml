# On 128 new seeds: median gap 0 $/h tuned, 0 with the defaults; difference 0 (95% interval 0 to 0),
# Mann-Whitney p = 1.1e-19. Hits: 100% tuned, 100% with the defaults. Median evaluations to hit: 76
# tuned, 146 with the defaults. Tuning helped.
format: 1
case: lossy3
case_hash: 9682c571805f63f0
algo: pso
repair: slack
evaluations: 150000
study: lossy3-pso-slack-150000-0a84ba7886
trials: 100
values:
  population: 10
  w: 0.3671686918830533
  w_end: 0.7681062921298593
  c1: 1.3188037631433085
  c2: 3.468674800145689
  vmax: 0.4306595584806181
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
  p_value: 1.14265e-19
  default_hit_rate: 1.0
  tuned_hit_rate: 1.0
  default_evaluations: 146.0
  tuned_evaluations: 76.0
