# Cross-correlograms against jittered spikes. +selector.artefacts=true adds the check for a
# sorter's mistakes to a study.
_target_: simstudy.selectors.Correlogram
jitter_ms: 20     # the null keeps all co-modulation that is slower than this
window_ms: 3      # lags are counted in windows of this width
max_delay_ms: 10  # up to this lag
alpha: 0.05
correction: bh    # none, holm or bh (Benjamini-Hochberg), over all pairs
