epsilon: 0.001
replicas: 4
duration_s: null
conditions: null
add: {}
points: 128
target_mcse: null
target_measure: correct
max_replicas: 10000
question:
  text: null
  answers: []
  rank_by: null
replay: null
T: 400
seed: 0
n_jobs: -1
out: null
model:
  memory: 50
  leak: count
  leak_base: 2
  tau_ms: 4
  bin_ms: 1
  baseline: 0
  rate: logistic
  drift: {baseline: 0, shared: 0, weights: 0, timescale_ms: 1000}
observe: {missed: 0, misassigned: 0, jitter_ms: 0, electrode_size: 0, split_bursts: 0,
  split: 0, dead_time_ms: 0, doubled: 0, bin_ms: null}
fit: {memory: null, leak: null, leak_base: null, tau_ms: null, baseline: null, hidden: 0,
  refit: true}
measures: {}
figures: false
progress: false
scenarios: {}
estimators: {}
selectors:
  sensitivity: {_target_: simstudy.selectors.Sensitivity}
  lrt: {_target_: simstudy.selectors.LikelihoodRatio, alpha: 0.05, correction: none}
  transfer_entropy: {_target_: simstudy.selectors.TransferEntropy, lags: 1, alpha: 0.05,
    correction: none}
scenario:
  name: s1
  scale: 1
  weights:
  - [0, 0, 1, 1, 1]
  - [0, 0, 1, 1, 1]
  - [1, 1, 0, 1, -4]
  - [1, 1, 1, 0, -4]
  - [1, 1, -4, -4, 0]
generator: {name: chain}
estimator: {_target_: simstudy.estimators.MaximumLikelihood, bound: 50}
selector: null
backend: {name: local, workers: auto}
