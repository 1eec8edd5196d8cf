from .network import fit_leaky as fit_leaky
