# Firth's penalised likelihood, whose estimates are finite even when the data are separated.
_target_: simstudy.estimators.Firth  # the class that is made from these keys
bound: 50  # estimates are kept between -bound and +bound
