T: [500, 1000, 5000, 10000]   # scored bins: a list, or one value
seed: 0
n_jobs: -1          # every core
out: null           # a new folder under outputs/

model:
  memory: 50        # K, in bins
  leak: count       # count: all input is divided by leak_base**age. spike: each spike decays
  leak_base: 2
  tau_ms: 4         # with leak=spike
  bin_ms: 1         # for all that is given in ms
  baseline: 0       # log-odds of a spike at rest, one or per neuron; -4.6 is 1% of bins
