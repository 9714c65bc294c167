# On 8 new seeds: median gap 0.001338 t/h tuned, 0.001164 with the defaults; difference 0.000174
# (95% interval -0.0006805 to 0.001014), Mann-Whitney p = 0.72. Tuning did not help: the defaults
# are kept.
format: 1
case: abido6
case_hash: 8f82f1d75fee9992
objective: emission
algo: de
repair: slack
evaluations: 300
study: abido6_emission-de-slack-300-481ed0d4a1
trials: 3
values:
  population: 30
  F_min: 0.1
  F_max: 1.3
  CR_min: 0.0
  CR_max: 0.5
  patience: 200
held_out:
  improved: false
  repeats: 8
  default_gap: 0.00116393
  tuned_gap: 0.00133798
  difference: 0.000174044
  difference_low: -0.000680477
  difference_high: 0.00101357
  p_value: 0.720901
  default_hit_rate: 0.0
  tuned_hit_rate: 0.0
  default_evaluations: .inf
  tuned_evaluations: .inf
  default_infeasible: 0
  tuned_infeasible: 0
  cases: 1
  unit: t/h
