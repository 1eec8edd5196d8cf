defaults:
  - _self_
  - simulation
  - scenario: s1          # or several: 'scenario=[s1,s3]'
  - estimator: mle        # or several, on the same samples: 'estimator=[mle,firth]'
  - selector: sensitivity # likewise
  - backend: local
  - experiment: null

epsilon: [1.0e-5, 1.0e-4, 1.0e-3, 1.0e-2]
replicas: 100

fit:                # how samples are analysed; null follows the model
  memory: null
  leak: null
  leak_base: null
  tau_ms: null
  baseline: null    # whether to fit an intercept
  hidden: 0         # neurons that the fitter does not see: the last n, or a list such as [2,5]
  refit: true       # false: d only sets the weight to zero

target_mcse: null         # add replicas to each cell until target_measure is this precise
target_measure: correct   # or mse, bias, coverage, distance, mcc, false_positive_rate, ...
max_replicas: 10000

figures: true
progress: true
replay: null        # one replica, named as in tables/failures.csv, to run again with a traceback

scenarios: {}       # these hold several scenarios or methods, by name
estimators: {}
selectors: {}
