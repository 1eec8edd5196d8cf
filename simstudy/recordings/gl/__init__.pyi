from .network import fit_network as fit_network
from .results import graph_of as graph_of
