# What `run` and `plan` share: a network, its spikes, what is observed, and the methods.
defaults:
  - _self_
  - scenario: s1          # or several: "scenario=[s1,s3]"
  - generator: chain
  - estimator: mle        # or several, on the same samples: "estimator=[mle,firth]"
  - selector: sensitivity # likewise
  - backend: local

observe:            # the faults of a recording
  missed: 0         # share of spikes that are lost
  misassigned: 0    # share of spikes given to another unit
  jitter_ms: 0      # standard deviation of each spike's time
  electrode_size: 0 # neurons per electrode, which methods are told; 0: all on one, and untold
  split_bursts: 0   # on each electrode, share of one neuron's later burst spikes in an added unit
  split: 0          # likewise, share of all of one neuron's spikes
  dead_time_ms: 0   # a spike this soon after another on its electrode is lost
  doubled: 0        # share of one neuron's spikes that also stand in its neighbour

fit:                # how samples are analysed; null follows the model
  memory: null
  leak: null
  leak_base: null
  tau_ms: null
  baseline: null    # whether to fit an intercept
  hidden: 0         # neurons that no method sees: the last n, or a list such as [2,5]
  refit: true       # false: d only sets the weight to zero

measures: {}        # your own, by name: measures.total=my_package.total

figures: true
progress: true

scenarios: {}       # these hold several scenarios or methods, by name
estimators: {}
selectors: {}
