"""What a method needs and can do. Built-in methods and users' own declare it in the same way."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from simstudy._support import checks

NEEDS = ("spikes", "design", "estimates", "unshrunk", "refits")
# These fields may also be written, and read, as attributes of the method itself.
_ALSO_ATTRIBUTES = ("needs", "shrinks", "knows_gaps", "knows_artefacts")


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What an estimator or a selector declares, in its class attribute `capabilities`.

    Parameters
    ----------
    needs : str, default "estimates"
        What a selector reads, which decides the estimators that a study pairs it with.

        - "spikes": only the spikes. It runs once, without an estimator.
        - "design": the regression, which it fits in its own way. It runs once.
        - "estimates": any estimates. It runs with each estimator.
        - "unshrunk": it runs with each estimator that does not shrink.
        - "refits": likewise, and only with ``fit.refit=true``.
    shrinks : bool, default False
        An estimator's penalty pulls the weights toward zero. Its fits are then flagged only if
        they are not identifiable, and it is not paired with tests.
    by_epsilon : bool, default False
        The selector is the paper's rule, d > epsilon. A study then never calls it, but applies
        each of its epsilons to the stored d. A subclass does not inherit this.
    knows_gaps : bool, default False
        The selector keeps to ``fit.trains.stretches(unit)``, so `infer` need not warn when a
        recording has gaps.
    knows_artefacts : bool, default False
        The selector itself leaves out the pairs and lags that a spike sorter has distorted.
    extra_seconds : callable, optional
        For a slow selector, a function of the numbers of units and of bins that gives its rough
        CPU time. A study sizes its batches by it.
    peak_bytes : callable, optional
        For a large selector, a function of the numbers of units, of bins and of threads that
        gives its peak memory. What would not fit is refused before it starts.

    Examples
    --------
    >>> class LagOne:
    ...     capabilities = Capabilities(needs="spikes")
    ...
    ...     def select(self, fit):
    ...         return fit.spikes[:-1].T.astype(int) @ fit.spikes[1:] > fit.n_bins / 3
    >>> LagOne.needs
    'spikes'
    """

    needs: str = "estimates"
    shrinks: bool = False
    by_epsilon: bool = False
    knows_gaps: bool = False
    knows_artefacts: bool = False
    extra_seconds: Callable[[int, int], float] | None = None
    peak_bytes: Callable[[int, int, int], float] | None = None

    def __set_name__(self, owner: type, name: str) -> None:
        """Copy some fields to the class that is being defined, unless it sets them itself."""
        for field in _ALSO_ATTRIBUTES:
            if field not in vars(owner):
                setattr(owner, field, getattr(self, field))


def capabilities_of(method: object) -> Capabilities:
    """Return what an estimator or a selector declares, with the defaults for the rest."""
    method_class = type(method)
    declared = getattr(method_class, "capabilities", None)
    if not isinstance(declared, Capabilities):
        declared = Capabilities()
    attributes = {name: getattr(method, name) for name in _ALSO_ATTRIBUTES if hasattr(method, name)}
    # A subclass of the paper's rule may select otherwise, and so has to be called.
    by_epsilon = declared.by_epsilon and "capabilities" in vars(method_class)
    capabilities = replace(declared, by_epsilon=by_epsilon, **attributes)
    checks.choice(f"{method_class.__name__}.needs", capabilities.needs, NEEDS)
    return capabilities
