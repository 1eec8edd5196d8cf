# @package _global_
# The published rivals against the paper's rule and our other methods, on the same samples. Every
# method has the same defaults and the same candidates in every setting, and none is told how the
# spikes were made. The rows of `conditions` set their keys, so give other rows to change those.
defaults:
  - /selector@selectors.sensitivity: sensitivity
  - /selector@selectors.lrt_bh: lrt_bh
  - /selector@selectors.auto: auto
  - /selector@selectors.gl: gl
  - /selector@selectors.ccg: ccg
  - /selector@selectors.duarte: duarte
  - /selector@selectors.duarte_pruned: duarte_pruned
  - /selector@selectors.de_santis: de_santis
  - /selector@selectors.hawkes_lasso: hawkes_lasso
  - /selector@selectors.hawkes_wide: hawkes_lasso
  - /selector@selectors.transfer_entropy: transfer_entropy
  - /selector@selectors.granger: granger
  - /selector@selectors.glmcc: glmcc
  - /selector@selectors.tspe: tspe
  - _self_
  - override /selector: null

question:
  text: Which method should be used where?  # what the report answers in its first lines
  rank_by: mcc  # the measure by which the methods are ranked in each setting

selectors:
  hawkes_wide:    # the Hawkes lasso again, since it depends much on its windows
    windows: 4    # the number of past windows
    window_ms: 5  # width of a window

fit:  # the paper's regression, whatever the model
  leak: count      # the whole count of input spikes leaks
  leak_base: 2     # by a half in each bin
  tau_ms: 4        # the decay of the candidates that have fit.leak=spike
  baseline: false  # there is no intercept

# Eight candidates for each method: four thresholds at each of two time scales. The second scale of
# a regression has an intercept, and lets each spike decay by itself.
tune:
  sensitivity:  # the paper's four values of epsilon
    - {epsilon: &epsilons [1.0e-4, 1.0e-5, 1.0e-3, 1.0e-2]}
    - {epsilon: *epsilons, fit: &decaying {leak: spike, baseline: true}}
  lrt_bh:  # every test has these four levels
    - {alpha: &levels [0.05, 0.2, 1.0e-3, 1.0e-8]}
    - {alpha: *levels, fit: *decaying}
  auto:  # posterior probabilities
    - {threshold: &probabilities [0.5, 0.25, 0.9, 0.999]}
    - {threshold: *probabilities, fit: *decaying}
  gl: {max_delay_ms: [25, 5], alpha: *levels}                    # it fits its own time constants
  ccg: {window_ms: [3, 1], alpha: *levels}                       # a broad peak, or a sharp one
  duarte: &duarte {xi: [0.001, 0.1], epsilon: [0.05, 0.02, 0.1, 0.2]}  # xi limits the contexts
  duarte_pruned: *duarte                                         # the same
  de_santis: {slot_bins: [1, 4], excitation: [0.1, 0.02], inhibition: [0.005, 0.1]}  # two thresholds
  hawkes_lasso:  # its second scale is that of hawkes_wide
    - {gamma: &penalties [1, 0.5, 2, 8]}
    - {gamma: *penalties, windows: 4, window_ms: 5}
  transfer_entropy: {lags: [1, 3], alpha: *levels}               # the longest delay that it sees
  granger: {window_ms: [2, 1], alpha: *levels}                   # AIC chooses up to five windows
  glmcc: {tau_ms: [4, 1], threshold: [15.14, 6.63, 30, 100]}     # both are its authors' constants
  tspe: {n_delays: [25, 10], alpha: *levels}                     # the longest delay that it sees

replicas: 16     # the number of replicas of each cell; the cheap settings take a multiple
epsilon: 1.0e-4  # threshold of the paper's rule
conditions:      # a job for each setting
  # The paper's scenarios, at its longest T. Transfer entropy was published for this model too.
  - {condition: Scenario 1, scenario: s1, T: 10000, replicas: &many '${eval:20*${replicas}}'}
  - {condition: Scenario 2, scenario: s2, T: 10000, replicas: *many}
  - {condition: Scenario 3, scenario: s3, T: 10000, replicas: *many}
  - {condition: Scenario 4, scenario: s4, T: 10000}
  - {condition: Hidden neurons, scenario: random, T: 10000, scenario.size: 12, fit.hidden: 4,
     scenario.excitatory_weight: 1, scenario.inhibitory_weight: -4, scenario.redraw: true,
     replicas: '${eval:6*${replicas}}'}

  # From here on neurons fire rarely.
  # The two networks of the program for Duarte's estimator.
  - &sparse
    condition: Duarte 5
    scenario: duarte5
    T: 1000000
    model.rate: linear
    model.leak: spike
    model.tau_ms: 1.0914
    model.baseline: 0.02
  - {<<: *sparse, condition: Duarte 10, scenario: duarte10, T: 200000, model.tau_ms: 9.4912,
     model.baseline: 0.06}

  # Settings of ours, each of the kind that one rival was made for.
  - &drawn
    <<: *sparse
    condition: De Santis
    scenario: random
    scenario.size: 5
    scenario.density: 0.25
    scenario.excitatory_weight: 2
    scenario.inhibitory_weight: -2
    scenario.redraw: true
    model.rate: logistic
    model.tau_ms: 4.4814
    model.baseline: -2.94
  - {<<: *drawn, condition: Hawkes, T: 200000, scenario.size: 10, scenario.density: 0.15,
     scenario.excitatory_share: 1, scenario.excitatory_weight: 0.01, model.rate: linear,
     model.tau_ms: 10, model.baseline: 0.01}
  - {<<: *drawn, condition: Granger, T: 100000, scenario.size: 9, scenario.density: 0.3,
     scenario.excitatory_share: 0.5, scenario.excitatory_weight: 1, model.tau_ms: 3,
     model.baseline: -4}

  # Five minutes from realistic generators. GLMCC was made for the first kind, and TSPE for the
  # second.
  - &realistic
    condition: Cortical circuit
    generator: cortical_circuit
    T: 300000
    scenario: random
    scenario.size: 12
    scenario.density: 0.15
    scenario.excitatory_share: 0.75
    scenario.excitatory_weight: 1
    scenario.dale: true
    scenario.distribution: lognormal
    scenario.spread: 0.3
    scenario.redraw: true
  - {<<: *realistic, condition: Izhikevich, generator: izhikevich}
  - {<<: *realistic, condition: Shared input, generator: shared_circuit}
  - {<<: *realistic, condition: Sharp synapses, generator: sharp_synapses}
hydra:
  mode: MULTIRUN  # sweep any key that is given several values, as -m does
