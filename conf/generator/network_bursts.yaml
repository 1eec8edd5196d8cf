# All neurons surge together, about every two seconds.
defaults:
  - point_process

name: network_bursts
shared: bursts
shared_lag_ms: 10
