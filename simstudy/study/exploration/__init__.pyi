from .indices import Indices as Indices
from .indices import analyse as analyse
