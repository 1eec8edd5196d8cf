from .network import fit_network as fit_network
