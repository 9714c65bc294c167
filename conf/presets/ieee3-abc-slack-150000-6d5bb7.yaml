# On 128 new seeds: median gap 0 $/h tuned, 0 with the defaults; difference 0 (95% interval 0 to 0),
# Mann-Whitney p = 0.51. Hits: 100% tuned, 100% with the defaults. Median evaluations to hit: 4,681
# tuned, 4,681 with the defaults. Tuning did not help: the defaults are kept.
format: 1
case: ieee3
case_hash: 6d5bb798f2b04532
algo: abc
repair: slack
evaluations: 150000
study: ieee3-abc-slack-150000-1ba688e112
trials: 100
values:
  population: 25
  limit: 100
held_out:
  improved: false
  repeats: 128
  default_gap: 0.0
  tuned_gap: 0.0
  difference: 0.0
  difference_low: 0.0
  difference_high: 0.0
  p_value: 0.512081
  default_hit_rate: 1.0
  tuned_hit_rate: 1.0
  default_evaluations: 4681.0
  tuned_evaluations: 4681.0
