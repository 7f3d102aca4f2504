"""The decorators for hot loops.

Numba renews a cached kernel only when the kernel's own file changes. After editing a function that
kernels in other files call, delete the ``__pycache__`` folders.
"""

import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.cpython.unsafe.numbers import trailing_zeros

from minmaxroute.common import clock
from minmaxroute.common.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Our pipeline builds on Numba's private parts, so releases that it was not tested with go without.
_PIPELINE_TESTED_WITH = {(0, 68)}

# Numba compiles a subroutine once more for each literal that reaches it; these hide the literal.
integer: Callable[[int], int] = cast(Any, np.int64)
boolean: Callable[[bool], bool] = cast(Any, np.bool_)

lowest_bit: Callable[[int], int] = cast(Any, trailing_zeros)


def kernel(function: Function) -> Function:
    """Compile a function on first use and cache it on disk. It runs without the GIL."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """Compile a kernel that allocates no array, and so needs no reference counting."""
    return _cached(function, _nrt=False)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates no array.

    It has no Python entry point, and no machine code of its own. Without reference counting,
    passing it a tuple of arrays costs nothing.
    """
    return _compiled(function, no_cpython_wrapper=True, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a small subroutine into each of its callers, which spares copying its arguments."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def _cached(function: Function, **options: Any) -> Function:
    dispatcher: Any = _compiled(function, nogil=True, **options)
    dispatcher._cache = KernelCache(function)  # What ``cache=True`` would set.
    return cast(Function, dispatcher)


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}
    if numba.version_info.short in _PIPELINE_TESTED_WITH:
        from minmaxroute.common.pipeline import Pipeline

        options["pipeline_class"] = Pipeline
    return cast(Function, numba.njit(**options)(function))


class _Compiling(event.Listener):
    """Stops the clock, and the garbage collector, which takes a third of a compilation's time.

    Numba holds one lock around all compilations, so these calls never overlap.
    """

    def __init__(self) -> None:
        self._was_collecting: list[bool] = []

    def on_start(self, event: event.Event) -> None:
        clock.pause()
        self._was_collecting.append(gc.isenabled())
        gc.disable()

    def on_end(self, event: event.Event) -> None:
        if self._was_collecting.pop():
            gc.enable()
        clock.resume()


event.register("numba:compile", _Compiling())
