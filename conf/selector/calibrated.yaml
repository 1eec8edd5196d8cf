# d > an epsilon that each pair derives from the false-positive level.
_target_: simstudy.selectors.Calibrated
alpha: 0.05
