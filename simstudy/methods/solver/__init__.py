"""The kernels that fit one neuron.

They share one notation. `z` is the design, (weights, rows), whose rows of data are padded with
zeros to whole vectors. Row r occurred in `trials[r]` bins, `spikes[r]` of which had a spike. `w`
holds the weights, `eta = w @ z` the linear predictors, and p = logistic(eta). The loss is the
negative log-likelihood, and the objective is the loss plus any penalty. A step's gain is its
squared length in standard errors, which is twice the fall that the quadratic model expects.
"""

import lazy_loader

# What `__init__.pyi` names is imported on first use, so a config is checked without numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
