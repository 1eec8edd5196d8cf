from .kernels import pair_lags as pair_lags
from .search import find as find
