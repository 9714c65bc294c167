# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 22.25 $/h tuned, 225.9
# with the defaults; difference -203.7 (95% interval -277.9 to -198.5), Mann-Whitney p = 1.7e-22.
# Hits: 5% tuned, 0% with the defaults. Tuning helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: hlibco
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-hlibco-slack-150000-52491d805c
trials: 100
values:
  population: 20
  sites: 20
  elite: 10
  elite_bees: 100
  other_bees: 18
  patch: 0.6913307416585406
  shrink: 0.8042775265847776
  rank: 1.0
  centre: lambda
held_out:
  improved: true
  repeats: 64
  default_gap: 225.928
  tuned_gap: 22.2508
  difference: -203.677
  difference_low: -277.906
  difference_high: -198.496
  p_value: 1.71283e-22
  default_hit_rate: 0.0
  tuned_hit_rate: 0.046875
  default_evaluations: .inf
  tuned_evaluations: .inf
  default_infeasible: 0
  tuned_infeasible: 0
  cases: 3
cases:
- case: ieee13
  case_hash: 138f704d8bc80bfb
  label: ieee13
  role: tuned on
  verdict: better
  default_gap: 35.9004
  tuned_gap: 25.3584
  p_value: 1.03111e-05
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: better
  default_gap: 237.501
  tuned_gap: 3.50147
  p_value: 5.13496e-22
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: better
  default_gap: 1322.5
  tuned_gap: 233.99
  p_value: 5.13496e-22
