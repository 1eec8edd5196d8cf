defaults:
  - _self_
  - simulation
  - pipeline
  - experiment: null

epsilon: [1.0e-5, 1.0e-4, 1.0e-3, 1.0e-2]
replicas: 100
points: 128         # of a sweep over keys given as interval(low,high); best a power of 2

target_mcse: null         # add replicas to each cell until target_measure is this precise
target_measure: correct   # or mse, bias, coverage, distance, mcc, false_positive_rate, ...
max_replicas: 10000

replay: null        # one replica, named as in tables/failures.csv, to run again with a traceback
