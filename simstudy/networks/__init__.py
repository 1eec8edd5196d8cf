"""The built-in families of networks. Any object with `draw(rng)` may stand in for one."""

from simstudy.networks.blocks import Blocks
from simstudy.networks.family import Network
from simstudy.networks.random import Random
from simstudy.networks.scale_free import ScaleFree
from simstudy.networks.small_world import Ring, SmallWorld

__all__ = ["Blocks", "Network", "Random", "Ring", "ScaleFree", "SmallWorld"]
