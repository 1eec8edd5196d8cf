epsilon: 0.001
replicas: 4
fit: {memory: null, leak: null, leak_base: null, tau_ms: null, baseline: null, hidden: 0,
  refit: true}
target_mcse: null
target_measure: correct
max_replicas: 10000
figures: false
progress: false
replay: null
scenarios: {}
estimators:
  mle: {_target_: simstudy.estimators.MaximumLikelihood, bound: 50}
  ridge: {_target_: simstudy.estimators.Ridge, penalty: null, bound: 50}
selectors:
  sensitivity: {_target_: simstudy.selectors.Sensitivity}
  bic: {_target_: simstudy.selectors.BIC}
T: 400
seed: 0
n_jobs: -1
out: null
model: {memory: 3, leak: count, leak_base: 2, tau_ms: 4, bin_ms: 1, baseline: 0}
scenario:
  name: s1
  scale: 1
  weights:
  - [0, 0, 1, 1, 1]
  - [0, 0, 1, 1, 1]
  - [1, 1, 0, 1, -4]
  - [1, 1, 1, 0, -4]
  - [1, 1, -4, -4, 0]
estimator: null
selector: null
backend: {name: local, workers: auto}
sweep:
- swept: {model.memory: 3}
  config: {}
- swept: {model.memory: 50}
  config:
    model: {memory: 50, leak: count, leak_base: 2, tau_ms: 4, bin_ms: 1, baseline: 0}
