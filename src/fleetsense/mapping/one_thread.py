"""Keeps OpenBLAS to one thread for a while.

A banded factor is thousands of small products. Threads that meet after each of them made a fit
over ten times slower on a busy computer.
"""

import ctypes
import importlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import product
from typing import Any

_LINKED_TO_BLAS = ("numpy.linalg._umath_linalg", "scipy.linalg.cython_lapack")


@contextmanager
def one_thread() -> Iterator[None]:
    """With another BLAS it does nothing."""
    counts = [(change, count) for ask, change in _controls() if (count := ask()) > 1]
    for change, _ in counts:
        change(1)
    try:
        yield
    finally:
        for change, count in counts:
            change(count)


@cache
def _controls() -> list[tuple[Any, Any]]:
    """NumPy's and SciPy's wheels each bring a copy, with its functions renamed."""
    found = []
    for module, prefix, suffix in product(_LINKED_TO_BLAS, ("", "scipy_"), ("", "64_")):
        with suppress(ImportError, OSError, AttributeError):
            library = ctypes.CDLL(importlib.import_module(module).__file__)
            name = f"{prefix}openblas_%s_num_threads{suffix}"
            found.append((getattr(library, name % "get"), getattr(library, name % "set")))
    return found
