# On 128 new seeds: median gap 0.01233 $/h tuned, 0.408 with the defaults; difference -0.3957 (95%
# interval -6.595 to -0.1001), Mann-Whitney p = 5.1e-11. Hits: 55% tuned, 12% with the defaults.
# Tuning helped.
format: 1
case: ieee13
case_hash: 138f704d8bc80bfb
algo: abc
repair: slack
evaluations: 150000
study: ieee13-abc-slack-150000-2155a98bb9
trials: 100
values:
  population: 13
  limit: 986
held_out:
  improved: true
  repeats: 128
  default_gap: 0.408024
  tuned_gap: 0.0123301
  difference: -0.395694
  difference_low: -6.59451
  difference_high: -0.100082
  p_value: 5.12912e-11
  default_hit_rate: 0.117188
  tuned_hit_rate: 0.546875
  default_evaluations: .inf
  tuned_evaluations: 138000.0
