# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 8.423 $/h tuned, 22.64
# with the defaults; difference -14.21 (95% interval -18.49 to -5.896), Mann-Whitney p = 1.4e-07.
# Hits: 15% tuned, 0% with the defaults. Tuning helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: ga
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-ga-slack-150000-5b77e10fb4
trials: 100
values:
  population: 121
  bits: 24
  crossover: 0.3
  mutation: 0.00607987934959145
  keep: 0.5249884532103256
held_out:
  improved: true
  repeats: 64
  default_gap: 22.6358
  tuned_gap: 8.4232
  difference: -14.2127
  difference_low: -18.4935
  difference_high: -5.89559
  p_value: 1.44984e-07
  default_hit_rate: 0.0
  tuned_hit_rate: 0.151042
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
  verdict: no difference
  default_gap: 12.1644
  tuned_gap: 25.095
  p_value: 0.649521
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: better
  default_gap: 4.22521
  tuned_gap: 0.190707
  p_value: 2.59305e-17
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: no difference
  default_gap: 158.994
  tuned_gap: 160.558
  p_value: 0.990494
