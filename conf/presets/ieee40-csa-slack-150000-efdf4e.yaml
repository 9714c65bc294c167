# On 128 new seeds: median gap 49.91 $/h tuned, 109.7 with the defaults; difference -59.77 (95%
# interval -79.08 to -53.57), Mann-Whitney p = 3.2e-32. Tuning helped.
format: 1
case: ieee40
case_hash: efdf4e0e08852245
algo: csa
repair: slack
evaluations: 150000
study: ieee40-csa-slack-150000-23ac8962fe
trials: 100
values:
  population: 7
  pa: 0.36822056962824523
  beta: 1.5132980854105447
  alpha: 0.03238627692078512
held_out:
  improved: true
  repeats: 128
  default_gap: 109.678
  tuned_gap: 49.9113
  difference: -59.7667
  difference_low: -79.0813
  difference_high: -53.5717
  p_value: 3.15182e-32
  default_hit_rate: 0.0
  tuned_hit_rate: 0.0
  default_evaluations: .inf
  tuned_evaluations: .inf
