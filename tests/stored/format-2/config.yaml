epsilon: 0.001
replicas: 4
points: 128
target_mcse: null
target_measure: correct
max_replicas: 10000
replay: null
T: 400
seed: 0
n_jobs: 1
out: null
model: {memory: 50, leak: count, leak_base: 2, tau_ms: 4, bin_ms: 1, baseline: 0}
observe: {missed: 0, misassigned: 0, jitter_ms: 0}
fit: {memory: null, leak: null, leak_base: null, tau_ms: null, baseline: null, hidden: 0,
  refit: true}
measures: {}
figures: false
progress: false
scenarios: {}
estimators: {}
selectors:
  sensitivity: {_target_: simstudy.selectors.Sensitivity}
  auto: {_target_: simstudy.selectors.EmpiricalBayes, threshold: 0.5}
scenario: {name: random, kind: random, scale: 1, size: 4, density: 0.5, excitatory_share: 0.8,
  excitatory_weight: 4, inhibitory_weight: -1, dale: false, distribution: constant,
  spread: 0.5, redraw: true, seed: 0}
generator: {name: chain}
estimator: {_target_: simstudy.estimators.MaximumLikelihood, bound: 50}
selector: null
backend: {name: local, workers: auto}
sweep:
- swept: {observe.missed: 0}
  config: {}
- swept: {observe.missed: 0.2}
  config:
    observe: {missed: 0.2, misassigned: 0, jitter_ms: 0}
