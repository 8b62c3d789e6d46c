"""How the time and memory of `design` grow with the number of states."""

import time
import tracemalloc

import numpy as np

import pidsynth as ps

SIZES = (250, 500, 1000)


def plant(n):
    """A dense, stable 2×2 plant with C = Bᵀ. It is minimum-phase too, so several theorems compete."""
    rng = np.random.default_rng(n)
    twist, b = rng.normal(size=(n, n)) / np.sqrt(n), rng.normal(size=(n, 2)) / np.sqrt(n)
    return twist - twist.T - np.diag(np.geomspace(0.1, 10, n)), b, b.T, np.zeros((2, 2))


def measure():
    """For each size: the states, the seconds, and the peak bytes of NumPy's arrays."""
    for n in SIZES:
        model = plant(n)
        tracemalloc.start()
        start = time.perf_counter()
        assert ps.design(model).verdict == "certified"
        yield n, time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
