# Point-process neurons at real rates. A weight is the peak change of the log-odds.
name: point_process
_target_: simstudy.generators.PointProcess
rate_hz: 4            # the median rate without connections
rate_spread: 0.5      # standard deviation of its logarithm between neurons
delay_ms: [0.5, 3]    # one value, or [least, most] to draw each connection's from
bursting: 0           # share of neurons that fire in bursts
shared: none          # input to all: none, slow, fast, rhythm, bursts, synchrony or volleys
shared_gain: 1        # multiplies it
shared_lag_ms: 0      # each neuron gets it with its own lag, up to this
