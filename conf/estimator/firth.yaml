# Finite even when the data are separated.
_target_: simstudy.estimators.Firth
bound: 50
