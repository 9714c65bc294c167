# On 128 new seeds: median gap 278.8 $/h tuned, 800.6 with the defaults; difference -521.8 (95%
# interval -556.6 to -492.2), Mann-Whitney p = 8.9e-42. Tuning helped.
format: 1
case: ieee40
case_hash: efdf4e0e08852245
algo: pso
repair: slack
evaluations: 150000
study: ieee40-pso-slack-150000-69eccf0a98
trials: 100
values:
  population: 13
  w: 1.0555418675194754
  w_end: 0.25626278550875614
  c1: 3.030049466909248
  c2: 0.5045930943930402
  vmax: 0.06421022070402214
  inertia: linear
  damping: 0.99
  neighbourhood: global
held_out:
  improved: true
  repeats: 128
  default_gap: 800.555
  tuned_gap: 278.785
  difference: -521.77
  difference_low: -556.565
  difference_high: -492.232
  p_value: 8.88441e-42
  default_hit_rate: 0.0
  tuned_hit_rate: 0.0
  default_evaluations: .inf
  tuned_evaluations: .inf
