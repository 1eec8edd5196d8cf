from .covariates import Covariates as Covariates
from .izhikevich import simulate_izhikevich as simulate_izhikevich
from .point_process import simulate_point_process as simulate_point_process
from .renewal import simulate_renewal as simulate_renewal
from .simulate import simulate_chain as simulate_chain
