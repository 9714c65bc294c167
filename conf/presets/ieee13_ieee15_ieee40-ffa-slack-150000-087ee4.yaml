# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 44.5 $/h tuned, 74.05 with
# the defaults; difference -29.55 (95% interval -51.32 to -7.898), Mann-Whitney p = 0.00013. Tuning
# helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: ffa
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-ffa-slack-150000-dd5d1a28f5
trials: 100
values:
  population: 23
  alpha: 1.1343095568030883
  cooling: 0.00023432830746780966
  beta0: 0.30064913179263253
  gamma: 0.058490730012907666
held_out:
  improved: true
  repeats: 64
  default_gap: 74.051
  tuned_gap: 44.4993
  difference: -29.5517
  difference_low: -51.3164
  difference_high: -7.89775
  p_value: 0.00012859
  default_hit_rate: 0.0
  tuned_hit_rate: 0.0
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
  verdict: worse
  default_gap: 127.247
  tuned_gap: 170.493
  p_value: 0.000395289
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: better
  default_gap: 23.2726
  tuned_gap: 3.88412
  p_value: 0.000277842
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: better
  default_gap: 196.417
  tuned_gap: 111.705
  p_value: 1.39463e-08
