from . import estimators as estimators
from . import generators as generators
from . import networks as networks
from . import selectors as selectors
from ._support.errors import InputError as InputError
from ._support.errors import RunError as RunError
from .api.fit import fit as fit
from .api.infer import infer as infer
from .api.inspect import inspect as inspect
from .api.lif import lif as lif
from .api.load import load as load
from .api.paper import paper as paper
from .api.plan import plan as plan
from .api.report import report as report
from .api.run import run as run
from .api.simulate import simulate as simulate
from .api.study import Study as Study
from .measures.custom import Replica as Replica
from .methods.design import Design as Design
from .methods.fit import Fit as Fit
from .study.source import Sample as Sample

__version__: str
