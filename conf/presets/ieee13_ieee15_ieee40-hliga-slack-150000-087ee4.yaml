# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 7.405 $/h tuned, 294.3
# with the defaults; difference -286.9 (95% interval -287.4 to -213.2), Mann-Whitney p = 1.7e-22.
# Hits: 21% tuned, 0% with the defaults. Tuning helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: hliga
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-hliga-slack-150000-51b662e888
trials: 100
values:
  population: 20
  bits: 21
  crossover: 1.0
  mutation: 0.007445620230067749
  keep: 0.2737732303435854
  rank: 1.0
  centre: lambda
held_out:
  improved: true
  repeats: 64
  default_gap: 294.268
  tuned_gap: 7.40504
  difference: -286.863
  difference_low: -287.402
  difference_high: -213.154
  p_value: 1.71095e-22
  default_hit_rate: 0.0
  tuned_hit_rate: 0.213542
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
  default_gap: 88.1219
  tuned_gap: 25.0951
  p_value: 3.40828e-13
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: better
  default_gap: 239.405
  tuned_gap: 0.000242564
  p_value: 1.04036e-24
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: better
  default_gap: 1211.81
  tuned_gap: 348.56
  p_value: 3.40639e-22
