# Point-process neurons at real rates. A weight is the peak change of the log-odds.
name: point_process  # its name in the tables
_target_: simstudy.generators.PointProcess  # the class that is made from these keys
rate_hz: 4           # median firing rate of a neuron without connections
rate_spread: 0.5     # standard deviation of the log rate between neurons
delay_ms: [0.5, 3]   # synaptic delay: one value, or [low, high] to draw each connection's from
bursting: 0          # share of the neurons that fire in bursts
shared: none         # input to all neurons: none, slow, fast, rhythm, bursts, synchrony or volleys
shared_gain: 1       # multiplies the shared input
shared_lag_ms: 0     # each neuron gets the shared input with a lag of its own, up to this
