# A Galves–Löcherbach model at real firing rates, on the spikes themselves.
_target_: simstudy.selectors.GalvesLocherbach
tau_ms: null      # the leak's time constant; null chooses it for each pair from the data
delay_ms: null    # the synaptic delay, likewise
max_delay_ms: 25  # the longest that is tried; which ones occur is learnt from the data
alpha: 0.05
correction: bh    # alpha bounds: bh, the false discovery rate; holm, any false one; none, each pair
min_spikes: 20    # a unit with fewer is flagged and left out
artefacts: true   # look for a sorter's mistakes, and keep them out of the graph
