# simstudy paper: the paper's study. It takes the keys of `run`, and has the four scenarios.
defaults:
  - scenario@scenarios.s1: s1
  - scenario@scenarios.s2: s2
  - scenario@scenarios.s3: s3
  - scenario@scenarios.s4: s4
  - run
  - _self_
  - override scenario: null
