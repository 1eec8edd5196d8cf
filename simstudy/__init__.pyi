from . import estimators as estimators
from . import generators as generators
from . import networks as networks
from . import selectors as selectors
from .api.infer import infer as infer
from .api.inspect import inspect as inspect
from .api.lif import lif as lif
from .api.plan import plan as plan
from .api.results import Study as Study
from .api.single import fit as fit
from .api.single import simulate as simulate
from .api.study import load as load
from .api.study import paper as paper
from .api.study import report as report
from .api.study import run as run
from .errors import InputError as InputError
from .errors import RunError as RunError
from .measures.custom import Replica as Replica
from .methods.fit import Fit as Fit
from .model.design import Design as Design
from .study.source import Sample as Sample

__version__: str
