# @package _global_
# A spike sorter's four mistakes on tetrodes, with and without the check for them.
defaults:
  - /selector@selectors.checked: gl
  - /selector@selectors.unchecked: gl
  - _self_
  - override /scenario: blocks
  - override /generator: bursting_units
  - override /selector: null

T: 600000                # ten minutes of 1 ms bins
replicas: 16             # the number of replicas of each cell
# three tetrodes of four neurons each
scenario: {size: 12, blocks: 3, within: 0.25, between: 0.05, excitatory_share: 0.75, dale: true,
  excitatory_weight: 1.5, inhibitory_weight: -1.5, redraw: true}
generator: {rate_hz: 8}  # the median firing rate
selectors:
  unchecked: {artefacts: false}  # gl without the check
# each tetrode has a split unit and a split burst
observe: {electrode_size: 4, split: 0.4, split_bursts: 0.8}
measures:
  artefacts_selected: simstudy.measures.sorting.artefacts_selected  # false connections
  neighbours_lost: simstudy.measures.sorting.neighbours_lost  # true connections missed
hydra:
  mode: MULTIRUN         # sweep, as -m does
  sweeper:
    params:
      observe.dead_time_ms: 0,1.2  # without and with a dead time
      observe.doubled: 0,0.2  # without and with doubled spikes
