# On 128 new seeds: median gap 0 $/h tuned, 0.5796 with the defaults; difference -0.5796 (95%
# interval -0.6768 to -0.5046), Mann-Whitney p = 5.8e-35. Hits: 93% tuned, 4% with the defaults.
# Tuning helped.
format: 1
case: ieee13_2520
case_hash: 4ebb9e7071ccefe3
algo: csa
repair: slack
evaluations: 150000
study: ieee13_2520-csa-slack-150000-c739e0c025
trials: 100
values:
  population: 6
  pa: 0.37615427374537774
  beta: 0.7198391313770516
  alpha: 0.0014066345208902384
held_out:
  improved: true
  repeats: 128
  default_gap: 0.579602
  tuned_gap: 0.0
  difference: -0.579602
  difference_low: -0.676808
  difference_high: -0.504582
  p_value: 5.81736e-35
  default_hit_rate: 0.0390625
  tuned_hit_rate: 0.929688
  default_evaluations: .inf
  tuned_evaluations: 52500.0
