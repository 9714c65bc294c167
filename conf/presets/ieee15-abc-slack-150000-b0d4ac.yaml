# On 128 new seeds: median gap 6.726e-07 $/h tuned, 0.07647 with the defaults; difference -0.07647
# (95% interval -0.1911 to -0.03447), Mann-Whitney p = 5.3e-11. Hits: 84% tuned, 40% with the
# defaults. Tuning helped.
format: 1
case: ieee15
case_hash: b0d4acb3176124db
algo: abc
repair: slack
evaluations: 150000
study: ieee15-abc-slack-150000-76157f8edc
trials: 100
values:
  population: 21
  limit: 311
held_out:
  improved: true
  repeats: 128
  default_gap: 0.0764688
  tuned_gap: 6.72608e-07
  difference: -0.0764681
  difference_low: -0.191141
  difference_high: -0.0344697
  p_value: 5.31432e-11
  default_hit_rate: 0.398438
  tuned_hit_rate: 0.835938
  default_evaluations: .inf
  tuned_evaluations: 81000.0
