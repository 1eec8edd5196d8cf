from .cholesky import SINGULAR as SINGULAR
from .cholesky import invert as invert
from .firth_fit import fit_firth as fit_firth
from .lasso_fit import fit_lasso as fit_lasso
from .likelihood_fit import fit_likelihood as fit_likelihood
from .local import is_identifiable as is_identifiable
from .local import local_model as local_model
from .posterior import fit_posterior as fit_posterior
