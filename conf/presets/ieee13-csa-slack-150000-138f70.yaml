# On 128 new seeds: median gap 0.04683 $/h tuned, 8.982 with the defaults; difference -8.935 (95%
# interval -8.968 to -0.4038), Mann-Whitney p = 5.4e-11. Hits: 44% tuned, 0% with the defaults.
# Tuning helped.
format: 1
case: ieee13
case_hash: 138f704d8bc80bfb
algo: csa
repair: slack
evaluations: 150000
study: ieee13-csa-slack-150000-9ba9b177d0
trials: 100
values:
  population: 6
  pa: 0.2328683965324423
  beta: 1.6183382490334208
  alpha: 0.0032382021959864995
held_out:
  improved: true
  repeats: 128
  default_gap: 8.98196
  tuned_gap: 0.0468257
  difference: -8.93514
  difference_low: -8.96762
  difference_high: -0.403794
  p_value: 5.40099e-11
  default_hit_rate: 0.0
  tuned_hit_rate: 0.4375
  default_evaluations: .inf
  tuned_evaluations: .inf
