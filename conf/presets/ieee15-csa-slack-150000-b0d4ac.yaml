# On 128 new seeds: median gap 0 $/h tuned, 0.005816 with the defaults; difference -0.005816 (95%
# interval -0.007359 to -0.003009), Mann-Whitney p = 1.3e-31. Hits: 95% tuned, 77% with the
# defaults. Median evaluations to hit: 24,000 tuned, 120,000 with the defaults. Tuning helped.
format: 1
case: ieee15
case_hash: b0d4acb3176124db
algo: csa
repair: slack
evaluations: 150000
study: ieee15-csa-slack-150000-7da48dd926
trials: 100
values:
  population: 8
  pa: 0.2097908378220115
  beta: 0.3992634027102746
  alpha: 0.009428226419106544
held_out:
  improved: true
  repeats: 128
  default_gap: 0.0058161
  tuned_gap: 0.0
  difference: -0.0058161
  difference_low: -0.00735917
  difference_high: -0.00300921
  p_value: 1.31629e-31
  default_hit_rate: 0.765625
  tuned_hit_rate: 0.953125
  default_evaluations: 120000.0
  tuned_evaluations: 24000.0
