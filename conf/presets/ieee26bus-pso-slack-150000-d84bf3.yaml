# On 128 new seeds: median gap 0 $/h tuned, 9.969e-06 with the defaults; difference -9.969e-06 (95%
# interval -1.559e-05 to -5.653e-06), Mann-Whitney p = 5.3e-44. Hits: 100% tuned, 100% with the
# defaults. Median evaluations to hit: 181 tuned, 105,000 with the defaults. Tuning helped.
format: 1
case: ieee26bus
case_hash: d84bf36f2c7a4216
algo: pso
repair: slack
evaluations: 150000
study: ieee26bus-pso-slack-150000-11897c6b16
trials: 100
values:
  population: 10
  w: 0.20255952875994257
  w_end: 0.10372051408386872
  c1: 0.5367072287686662
  c2: 1.9083664270143657
  vmax: 0.16835691450915097
  inertia: linear
  damping: 0.99
  neighbourhood: global
held_out:
  improved: true
  repeats: 128
  default_gap: 9.96851e-06
  tuned_gap: 0.0
  difference: -9.96851e-06
  difference_low: -1.55933e-05
  difference_high: -5.65335e-06
  p_value: 5.34291e-44
  default_hit_rate: 1.0
  tuned_hit_rate: 1.0
  default_evaluations: 105000.0
  tuned_evaluations: 181.0
