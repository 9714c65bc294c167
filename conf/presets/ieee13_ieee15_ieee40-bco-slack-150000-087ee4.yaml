# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 36.75 $/h tuned, 165.1
# with the defaults; difference -128.3 (95% interval -146.2 to -112.4), Mann-Whitney p = 2.8e-21.
# Hits: 1% tuned, 0% with the defaults. Tuning helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: bco
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-bco-slack-150000-56ee8aa20b
trials: 100
values:
  population: 100
  sites: 20
  elite: 5
  elite_bees: 93
  other_bees: 43
  patch: 1.0
  shrink: 0.8270393180512868
held_out:
  improved: true
  repeats: 64
  default_gap: 165.095
  tuned_gap: 36.7456
  difference: -128.349
  difference_low: -146.198
  difference_high: -112.366
  p_value: 2.75614e-21
  default_hit_rate: 0.0
  tuned_hit_rate: 0.00520833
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
  default_gap: 67.2211
  tuned_gap: 25.7661
  p_value: 0.00106952
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: better
  default_gap: 140.181
  tuned_gap: 4.74519
  p_value: 1.5628e-20
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: better
  default_gap: 615.622
  tuned_gap: 316.574
  p_value: 2.12498e-12
