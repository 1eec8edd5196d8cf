# The keys of `infer`, of which those that read and bin a recording have an effect.
defaults:
  - infer
  - _self_
