# Tests each cross-correlogram against jittered spikes.
# In a study, +selector.artefacts=true adds the check for a spike sorter's mistakes.
_target_: simstudy.selectors.Correlogram  # the class that is made from these keys
jitter_ms: 20     # the null hypothesis keeps all co-modulation that is slower than this
window_ms: 3      # lags are counted in windows of this width
max_delay_ms: 10  # the longest lag that is tested
alpha: 0.05       # level of the test
correction: bh    # for testing all pairs: none, holm or bh (Benjamini-Hochberg)
