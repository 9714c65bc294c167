# On 128 new seeds: median gap 0 $/h tuned, 0 with the defaults; difference 0 (95% interval 0 to 0),
# Mann-Whitney p = 1.5e-38. Hits: 99% tuned, 100% with the defaults. Median evaluations to hit:
# 1,584 tuned, 11,137 with the defaults. Tuning helped.
format: 1
case: ieee3
case_hash: 6d5bb798f2b04532
algo: csa
repair: slack
evaluations: 150000
study: ieee3-csa-slack-150000-bb86f704ee
trials: 100
values:
  population: 15
  pa: 0.9371011373352476
  beta: 0.7528605462550964
  alpha: 0.062016771540181995
held_out:
  improved: true
  repeats: 128
  default_gap: 0.0
  tuned_gap: 0.0
  difference: 0.0
  difference_low: 0.0
  difference_high: 0.0
  p_value: 1.5156e-38
  default_hit_rate: 1.0
  tuned_hit_rate: 0.992188
  default_evaluations: 11137.0
  tuned_evaluations: 1584.0
