"""The built-in families of networks. Any object with `draw(rng)` may stand in for one."""

from simstudy.simulation.networks.blocks import Blocks
from simstudy.simulation.networks.family import Network
from simstudy.simulation.networks.random import Random
from simstudy.simulation.networks.scale_free import ScaleFree
from simstudy.simulation.networks.small_world import Ring, SmallWorld

__all__ = ["Blocks", "Network", "Random", "Ring", "ScaleFree", "SmallWorld"]
