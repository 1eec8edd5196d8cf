# @package _global_
# Every estimator and selector on the same samples: the paper's scenarios and two random networks.
defaults:
  - /scenario@scenarios.s1: s1
  - /scenario@scenarios.s2: s2
  - /scenario@scenarios.s3: s3
  - /scenario@scenarios.s4: s4
  - /scenario@scenarios.random: random
  - /scenario@scenarios.balanced: random
  - /estimator@estimators.mle: mle
  - /estimator@estimators.firth: firth
  - /estimator@estimators.ridge: ridge
  - /estimator@estimators.lasso: lasso
  - /selector@selectors.sensitivity: sensitivity
  - /selector@selectors.calibrated: calibrated
  - /selector@selectors.lrt: lrt
  - /selector@selectors.lrt_holm: lrt_holm
  - /selector@selectors.lrt_bh: lrt_bh
  - /selector@selectors.wald: wald
  - /selector@selectors.wald_holm: wald_holm
  - /selector@selectors.wald_bh: wald_bh
  - /selector@selectors.bic: bic
  - /selector@selectors.lasso: lasso
  - /selector@selectors.auto: auto
  - _self_
  - override /scenario: null
  - override /estimator: null
  - override /selector: null

T: [1000, 10000]  # the lengths of a sample, in scored bins
replicas: 30      # the number of replicas of each cell
scenarios:
  # a sparser network, with the weights of scenario 1
  balanced: {name: balanced, density: 0.2, excitatory_weight: 1, inhibitory_weight: -4, dale: true}
