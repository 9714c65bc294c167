# On 128 new seeds: median gap 0.1906 $/h tuned, 0.5569 with the defaults; difference -0.3663 (95%
# interval -0.463 to -0.3259), Mann-Whitney p = 1.1e-22. Hits: 12% tuned, 0% with the defaults.
# Tuning helped.
format: 1
case: ieee15
case_hash: b0d4acb3176124db
algo: pso
repair: slack
evaluations: 150000
study: ieee15-pso-slack-150000-78b831a9ff
trials: 100
values:
  population: 18
  w: 0.9378364177005278
  w_end: 0.20385832956015681
  c1: 2.2762093857949544
  c2: 1.0578740953403165
  vmax: 0.6975496294679655
  inertia: linear
  damping: 0.99
  neighbourhood: global
held_out:
  improved: true
  repeats: 128
  default_gap: 0.556888
  tuned_gap: 0.190604
  difference: -0.366283
  difference_low: -0.462989
  difference_high: -0.325891
  p_value: 1.10483e-22
  default_hit_rate: 0.0
  tuned_hit_rate: 0.117188
  default_evaluations: .inf
  tuned_evaluations: .inf
