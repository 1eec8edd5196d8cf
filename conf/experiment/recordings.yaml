# @package _global_
# The methods for recordings, and the paper's, on ten minutes of realistic spikes.
defaults:
  - /selector@selectors.gl: gl
  - /selector@selectors.ccg: ccg
  - /selector@selectors.sensitivity: sensitivity
  - _self_
  - override /scenario: random
  - override /selector: null

T: 600000
replicas: 8
epsilon: 1.0e-4
scenario:
  density: 0.1
  excitatory_share: 0.75
  excitatory_weight: 1
  inhibitory_weight: -1
  dale: true
  distribution: lognormal
  spread: 0.3
  redraw: true
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      generator: cortical_circuit,shared_circuit,point_process,bursting_units,network_bursts,rhythms,synchrony,sparse_synchrony,long_delays,lagged_input,regular_circuit,izhikevich
