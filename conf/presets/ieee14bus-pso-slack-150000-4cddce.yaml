# On 128 new seeds: median gap 1.063e-07 $/h tuned, 0.01099 with the defaults; difference -0.01099
# (95% interval -0.01328 to -0.009532), Mann-Whitney p = 1.8e-42. Hits: 99% tuned, 2% with the
# defaults. Tuning helped.
format: 1
case: ieee14bus
case_hash: 4cddcecc552da9e3
algo: pso
repair: slack
evaluations: 150000
study: ieee14bus-pso-slack-150000-cd9ec9fd8a
trials: 100
values:
  population: 86
  w: 0.10310889224030884
  w_end: 0.21479999021191937
  c1: 1.0498058565748634
  c2: 2.1080472652193025
  vmax: 0.07137192711704461
  inertia: linear
  damping: 0.99
  neighbourhood: global
held_out:
  improved: true
  repeats: 128
  default_gap: 0.0109862
  tuned_gap: 1.06297e-07
  difference: -0.0109861
  difference_low: -0.0132833
  difference_high: -0.00953246
  p_value: 1.79152e-42
  default_hit_rate: 0.015625
  tuned_hit_rate: 0.992188
  default_evaluations: .inf
  tuned_evaluations: 4681.0
