# simstudy lif: simulate a circuit of integrate-and-fire neurons.
weights: null    # a matrix file, or the folder that infer printed; null is the authors' matrix
weight_scale: 1  # multiplies the weights, which are conductances in units of the leak's

duration_s: 1     # how long to simulate
dt_ms: 0.1        # the Euler step, at most 0.5
drive_mv: 25      # constant input, one value or one per neuron; above 15 it alone causes spikes
refractory_ms: 1  # how long a neuron cannot fire after a spike
delay_ms: 0       # synaptic delay: one value, or a [pre, post] matrix

noise_mv: 0        # each neuron's own noise, as the standard deviation of a free membrane
shared_mv: 0       # standard deviation of an input that all neurons share
shared_tau_ms: 50  # time constant of the shared input
seed: 0            # the seed of the noise

trace_s: 1      # voltages are kept for this long from the start
out: null       # the folder of results; null makes a new one under outputs/
figures: true   # whether to draw the figures
progress: true  # whether to show a progress bar
