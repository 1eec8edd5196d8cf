# Brief volleys that reach all neurons at once.
defaults:
  - point_process

name: synchrony
shared: synchrony
