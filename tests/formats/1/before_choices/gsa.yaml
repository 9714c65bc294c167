# On 24 new seeds: median gap 176.5 $/h tuned, 708.8 with the defaults; difference -532.4 (95%
# interval -606 to -481.8), Mann-Whitney p = 3.1e-09. Tuning helped.
format: 1
case: ieee13
case_hash: 138f704d8bc80bfb
algo: gsa
repair: slack
evaluations: 2000
study: ieee13-gsa-slack-2000-0ccfa5f143
trials: 12
values:
  population: 12
  G0: 9901.745403015308
  alpha: 4.36590755289787
held_out:
  improved: true
  repeats: 24
  default_gap: 708.849
  tuned_gap: 176.476
  difference: -532.373
  difference_low: -606.033
  difference_high: -481.781
  p_value: 3.06366e-09
  default_hit_rate: 0.0
  tuned_hit_rate: 0.0
  default_evaluations: .inf
  tuned_evaluations: .inf
  default_infeasible: 0
  tuned_infeasible: 0
