# Keeps a connection if dropping it raises the BIC.
_target_: simstudy.selectors.BIC
