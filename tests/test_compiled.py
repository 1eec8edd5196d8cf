"""Kernels beside the user's own numba code, and on a numba whose private parts have changed."""

import numba
import numpy as np
import pytest
from running import ENVIRONMENT, PATIENCE, process

import simstudy
from simstudy._support import compiled
from simstudy._support.simd import arrays

KERNEL = """
from simstudy._support.compiled import borrowing, inlined, inner, kernel
from simstudy._support.simd.arrays import cleared, cleared_scratch

@inlined
def square(k):
    return k * k

@borrowing
def add_squares(out):
    for k in range(len(out)):
        out[k] += square(k)

@inner
def squares(n):
    out = cleared(n)
    add_squares(out)
    return out

@kernel
def total(n):
    return squares(n)[n - 1] + cleared_scratch((n, 2), np.float32)[0, 1]

print(total(5), len(total.stats.cache_hits))
"""

# Each changes a part of numba as a later release might, and leaves numba itself working.
CHANGES = {
    "cache attribute": """
from numba.core.dispatcher import Dispatcher
def renamed(self):
    if sys._getframe(1).f_globals["__name__"].startswith("simstudy"):
        raise AttributeError("_cache")
    return self.store
Dispatcher._cache = property(renamed, lambda self, cache: setattr(self, "store", cache))
""",
    "options": """
from numba.core.cpu import CPUTargetOptions
del CPUTargetOptions.__base__._nrt
""",
    "array builder": """
from numba.np import arrayobj
original = arrayobj.populate_array
del arrayobj.populate_array
import simstudy._support.simd.arrays
arrayobj.populate_array = original
""",
    "allocator's arguments": """
from numba.core.runtime.context import NRTContext
original = NRTContext.meminfo_alloc_aligned_unchecked
def changed(self, builder, size, align, new_argument):
    return original(self, builder, size, align)
NRTContext.meminfo_alloc_aligned_unchecked = changed
NRTContext.meminfo_alloc_aligned = lambda *arguments: changed(*arguments, None)
""",
}
IGNORE_CACHE_DIR = """
from numba.core import caching
for name, locator in vars(caching).items():
    if name.endswith("UserProvidedCacheLocator"):
        locator.from_function = lambda *arguments: None
"""


def output(*arguments, **environment):
    with process(*arguments, env=ENVIRONMENT | environment) as child:
        out, errors = child.communicate(timeout=PATIENCE)
    assert child.returncode == 0, errors
    return out


def two_runs(folder, change):
    """Return the kernel's value and its cache hits, in one process and then in another."""
    script = folder / "script.py"
    script.write_text(f"import sys\nimport numpy as np\n{change}{KERNEL}")
    return [output(script, NUMBA_CACHE_DIR=str(folder / "cache")) for _ in range(2)]


@pytest.mark.slow
@pytest.mark.parametrize("part", CHANGES)
def test_kernels_run_and_are_cached_when_a_private_part_of_numba_changes(tmp_path, part):
    assert two_runs(tmp_path, CHANGES[part]) == ["16.0 0\n", "16.0 1\n"]


@pytest.mark.slow
def test_a_cache_that_could_go_stale_is_not_used(tmp_path):
    assert two_runs(tmp_path, IGNORE_CACHE_DIR) == ["16.0 0\n", "16.0 0\n"]


def test_the_installed_numba_needs_no_fallback():
    """Each fallback costs time in silence, so a release of numba that needs one should be seen."""
    for option in ("_nrt", "forceinline", "no_cfunc_wrapper", "no_cpython_wrapper"):
        assert compiled._knows_option(option)
    assert arrays.empty is not np.empty


def test_the_users_own_functions_compile_even_without_a_module():
    simstudy.simulate([[0, 1], [0, 0]], 100)
    namespace = {}
    exec("def double(x): return x + x", namespace)
    assert namespace["double"].__module__ is None
    assert numba.njit(namespace["double"])(21) == 42


@pytest.mark.slow
def test_kernels_leave_no_listener_and_no_cache_folder_in_numba():
    script = """
import numba
from numba.core import event
def state():
    return numba.config.CACHE_DIR, sum(map(len, event._registered.values()))
before = state()
import simstudy
simstudy.simulate([[0, 1], [0, 0]], 100)
print(state() == before)
"""
    assert output("-c", script) == "True\n"


@pytest.mark.slow
def test_fits_free_every_array():
    """A `borrowing` function that was handed a new array would not."""
    script = """
import simstudy
from numba.core.runtime import rtsys
for n_bins in (70, 3000):
    spikes = simstudy.simulate([[0, 3, 0], [0, 0, -9], [9, 0, 0]], n_bins)
    for estimator in ("mle", "firth", "lasso", "ridge"):
        simstudy.fit(spikes, estimator=estimator).select(selector="auto")
counts = rtsys.get_allocation_stats()
print(counts.mi_alloc, counts.mi_free)
"""
    made, freed = map(int, output("-c", script, NUMBA_NRT_STATS="1").split())
    assert made == freed > 0
