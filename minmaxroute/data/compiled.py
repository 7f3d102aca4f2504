"""The decorators for hot loops.

Numba renews a cached kernel only when the kernel's own file changes. After editing a function that
kernels in other files call, delete the ``__pycache__`` folders.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from minmaxroute.data import clock

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use and cache it on disk. It runs without the GIL."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder for the cache is writable.
        return cast(Function, numba.njit(**options)(function))


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates no array.

    Without a Python entry point it compiles sooner. Without reference counting, passing it a
    tuple of arrays costs nothing.
    """
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def inlined(function: Function) -> Function:
    """Compile a small subroutine into each of its callers, which spares copying its arguments."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", forceinline=True, **options)(function))


def lean_kernel(function: Function) -> Function:
    """Compile a kernel that allocates no array, and so needs no reference counting."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(cache=True, **options)(function))


class _PauseClock(event.Listener):
    def on_start(self, event: event.Event) -> None:
        clock.pause()

    def on_end(self, event: event.Event) -> None:
        clock.resume()


event.register("numba:compile", _PauseClock())
