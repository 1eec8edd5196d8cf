# @package _global_
# A sorter's four mistakes on tetrodes, with the check for them and without.
defaults:
  - /selector@selectors.checked: gl
  - /selector@selectors.unchecked: gl
  - _self_
  - override /scenario: blocks
  - override /generator: bursting_units
  - override /selector: null

T: 600000
replicas: 16
scenario: {size: 12, blocks: 3, within: 0.25, between: 0.05, excitatory_share: 0.75, dale: true,
  excitatory_weight: 1.5, inhibitory_weight: -1.5, redraw: true}
generator: {rate_hz: 8}
selectors:
  unchecked: {artefacts: false}
observe: {electrode_size: 4, split: 0.4, split_bursts: 0.8}
measures:
  artefacts_selected: simstudy.measures.sorting.artefacts_selected
  neighbours_lost: simstudy.measures.sorting.neighbours_lost
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      observe.dead_time_ms: 0,1.2
      observe.doubled: 0,0.2
