# Delays of up to 7.5 ms, under a fast shared input with lags.
defaults:
  - point_process

name: long_delays
delay_ms: [1, 7.5]
shared: fast
shared_lag_ms: 30
