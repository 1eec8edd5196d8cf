import sys

import pytest
from running import PATIENCE, process

# In a process of its own, since a test worker has other threads and would not fork.
PROGRAM = """
import os
from simstudy.forks import call_all

parent = os.getpid()
found = call_all([lambda k=k: (k, os.getpid()) for k in range(7)], 3)
print([k for k, _ in found], len({pid for _, pid in found}))
print(call_all([lambda: 1, lambda: 2 if os.getpid() == parent else os._exit(1)], 2))
try:
    call_all([lambda: 1, lambda: 1 / 0], 2)
except ZeroDivisionError:
    print("raised")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_results_keep_their_order_and_survive_a_dead_or_failing_copy():
    with process("-c", PROGRAM) as child:
        out, err = child.communicate(timeout=PATIENCE)
    assert (out.splitlines(), err) == (["[0, 1, 2, 3, 4, 5, 6] 3", "[1, 2]", "raised"], "")
