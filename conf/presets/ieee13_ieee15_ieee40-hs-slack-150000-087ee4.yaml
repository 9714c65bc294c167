# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 0.439 $/h tuned, 8.593
# with the defaults; difference -8.154 (95% interval -10.84 to -4.647), Mann-Whitney p = 1.5e-20.
# Hits: 48% tuned, 14% with the defaults. Tuning helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: hs
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-hs-slack-150000-3993677a1e
trials: 100
values:
  population: 100
  HMCR: 0.927108858160331
  PAR: 0.6034021987793818
  bw: 0.05995860485023234
  variant: improved
  PAR_end: 0.9075487949899538
  bw_end: 1.0e-07
held_out:
  improved: true
  repeats: 64
  default_gap: 8.59323
  tuned_gap: 0.438983
  difference: -8.15424
  difference_low: -10.842
  difference_high: -4.64672
  p_value: 1.53567e-20
  default_hit_rate: 0.135417
  tuned_hit_rate: 0.479167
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
  default_gap: 8.98316
  tuned_gap: 0.0153642
  p_value: 8.51791e-09
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: better
  default_gap: 0.809631
  tuned_gap: 0.000324269
  p_value: 6.46532e-12
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: better
  default_gap: 375.207
  tuned_gap: 115.063
  p_value: 2.34763e-20
