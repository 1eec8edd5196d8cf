"""Imported, for its effect, by code that makes and frees many arrays of some 100 kB.

glibc hands such arrays back to the system, and faulting them in again can double the time of a
small fit. Freeing one large block, which is never touched, raises its threshold for that.
"""

import numpy as np

np.empty(30 * 2**20, np.uint8)
