# On 128 new seeds: median gap 53.36 $/h tuned, 80.38 with the defaults; difference -27.01 (95%
# interval -36.37 to -17.15), Mann-Whitney p = 5.5e-08. Tuning helped.
format: 1
case: ieee40
case_hash: efdf4e0e08852245
algo: abc
repair: slack
evaluations: 150000
study: ieee40-abc-slack-150000-1501330cb2
trials: 100
values:
  population: 7
  limit: 150
held_out:
  improved: true
  repeats: 128
  default_gap: 80.3756
  tuned_gap: 53.3621
  difference: -27.0135
  difference_low: -36.3703
  difference_high: -17.1462
  p_value: 5.4785e-08
  default_hit_rate: 0.0
  tuned_hit_rate: 0.0
  default_evaluations: .inf
  tuned_evaluations: .inf
