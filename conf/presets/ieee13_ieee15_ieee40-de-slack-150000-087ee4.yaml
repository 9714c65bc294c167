# On 64 new seeds on each of 3 cases, by their geometric mean: median gap 0.5076 $/h tuned, 2.437
# with the defaults; difference -1.929 (95% interval -2.003 to -0.8754), Mann-Whitney p = 9.3e-10.
# Hits: 48% tuned, 28% with the defaults. Tuning helped.
format: 1
case: ieee13+ieee15+ieee40
case_hash: 087ee495e77d2e52
algo: de
repair: slack
evaluations: 150000
study: ieee13+ieee15+ieee40-de-slack-150000-0ed2b29969
trials: 100
values:
  population: 10
  F_min: 0.9
  F_max: 1.1195979855226792
  CR_min: 0.0
  CR_max: 0.1
  patience: 633
held_out:
  improved: true
  repeats: 64
  default_gap: 2.43657
  tuned_gap: 0.507639
  difference: -1.92893
  difference_low: -2.00349
  difference_high: -0.875364
  p_value: 9.27638e-10
  default_hit_rate: 0.28125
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
  default_gap: 8.9813
  tuned_gap: 0.0226921
  p_value: 1.55837e-09
- case: ieee15
  case_hash: b0d4acb3176124db
  label: ieee15
  role: tuned on
  verdict: better
  default_gap: 6.19752e-07
  tuned_gap: 2.77541e-08
  p_value: 8.27257e-15
- case: ieee40
  case_hash: efdf4e0e08852245
  label: ieee40
  role: tuned on
  verdict: worse
  default_gap: 49.1583
  tuned_gap: 91.0614
  p_value: 2.99969e-12
