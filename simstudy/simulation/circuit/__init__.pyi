from .activity import Activity as Activity
from .simulate import simulate_circuit as simulate_circuit
