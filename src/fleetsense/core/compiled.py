"""Hot loops are plain Python modules, which Numba compiles when a job is large enough to pay.

Loading Numba takes a second and 100 MB, and the first compilation much longer, so a small job
runs the same code uncompiled. A kernel allocates nothing: its caller passes every array in.
"""

import inspect
from functools import cache
from importlib.util import find_spec
from types import FunctionType, ModuleType
from typing import Any

SMALL_JOB = 200_000
"""Inner-loop steps that plain Python does in a few tenths of a second."""

_compiled: dict[ModuleType, ModuleType] = {}
_allowed = True


def never_compile() -> None:
    """For a process that must keep answering: it cannot stop for half a minute to compile."""
    global _allowed
    _allowed = False


def can_compile() -> bool:
    return _allowed and _has_numba()


@cache
def _has_numba() -> bool:
    return find_spec("numba") is not None


def kernels(module: ModuleType, steps: float) -> Any:
    """The module, or its compiled twin, for a job of about this many inner-loop steps."""
    if module not in _compiled and steps > SMALL_JOB and can_compile():
        _compiled[module] = _compile(module)
    return _compiled.get(module, module)


def _compile(module: ModuleType) -> ModuleType:
    from numba import njit

    twin = ModuleType(module.__name__)
    vars(twin).update(vars(module))
    # Without reference counts, passing arrays from function to function costs nothing.
    options: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
    # Sums may be reordered, so that they can be vectorised; infinity keeps its meaning.
    options["fastmath"] = {"reassoc", "nsz"}
    for name, function in inspect.getmembers(module, inspect.isfunction):
        if function.__module__ != module.__name__:
            continue
        # A copy that looks its callees up in the twin.
        copy = FunctionType(function.__code__, vars(twin), name)
        try:
            setattr(twin, name, njit(cache=True, **options)(copy))
        except RuntimeError:
            # No folder for the cache can be written.
            setattr(twin, name, njit(**options)(copy))
    return twin
