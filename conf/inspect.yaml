# simstudy inspect: show how a recording is read. It takes the keys of `infer`, but only those
# that read and bin a recording have an effect.
defaults:
  - infer
  - _self_
