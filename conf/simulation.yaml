# The keys that `run` and `plan` share: the lengths, the seed and the model that is simulated.
T: [500, 1000, 5000, 10000]  # lengths of a sample, in scored bins: a list, or one value
seed: 0     # the seed of all replicas
n_jobs: -1  # how many cores to use; -1 is all
out: null   # the folder of results; null makes a new one under outputs/

model:          # the model that generator=chain simulates
  memory: 50    # K, the most bins that a neuron looks back
  leak: count   # count: the whole input is divided by `leak_base**age`; spike: each spike decays by
                # itself
  leak_base: 2  # with leak=count, the base of the leak
  tau_ms: 4     # with leak=spike, the time constant of the leak
  bin_ms: 1     # width of a bin, for every key that is given in ms
  baseline: 0   # log-odds of a spike without input, one value or one per neuron; -4.6 is 1% of the
                # bins
