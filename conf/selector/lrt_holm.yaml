_target_: simstudy.selectors.LikelihoodRatio
alpha: 0.05
correction: holm  # none, holm or bh (Benjamini-Hochberg), over all pairs
