"""The built-in generators of spikes. Any object with `generate` may stand in for one."""

from simstudy.generators.circuit import Circuit
from simstudy.generators.generator import Generator
from simstudy.generators.izhikevich import Izhikevich
from simstudy.generators.point_process import PointProcess
from simstudy.generators.recorded import Recorded

__all__ = ["Circuit", "Generator", "Izhikevich", "PointProcess", "Recorded"]
