from .cholesky import SINGULAR as SINGULAR
from .cholesky import invert as invert
from .coordinate import lasso_step as lasso_step
from .leverage import firth_terms as firth_terms
from .leverage import row_variances as row_variances
from .likelihood_fit import fit_likelihood as fit_likelihood
from .local import is_identifiable as is_identifiable
from .local import local_model as local_model
