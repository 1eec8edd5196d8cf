weights: null       # a matrix file or a folder from infer; null is the authors' matrix
weight_scale: 1     # weights are conductances, in units of the leak's

duration_s: 1
dt_ms: 0.1
drive_mv: 25        # one value or one per neuron; alone it causes spikes above 15
refractory_ms: 1
delay_ms: 0         # one value or a [pre, post] matrix

noise_mv: 0         # private noise, as the standard deviation of a free membrane
shared_mv: 0        # standard deviation of an input that all neurons share
shared_tau_ms: 50   # and its time constant
seed: 0

trace_s: 1          # voltages are kept for this first stretch
out: null           # a new folder under outputs/
figures: true
progress: true
