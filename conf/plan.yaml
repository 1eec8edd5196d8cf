defaults:
  - _self_
  - simulation
  - pipeline

epsilon: 1.0e-4     # a list, or one value
length: null        # bins of theory's one simulation; null chooses from the network's size

target: {}          # any measures and their values: target.recall=0.9. Theory always gives
                    # correct (0.99) and the mse of every weight (0.05).
replicas: null      # of a search by simulation, at each T near the answer; null goes by their cost
max_T: null         # where the search gives up; null chooses from the network's size
