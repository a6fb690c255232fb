"""Compile kernels with numba, and keep them on disk.

A kernel calls only kernels of its own file: the cache notices changes one file at a time. Constants from other
files are compiled in, so after renumbering one, delete the `__pycache__` folders.
"""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from bayrel._process import announce_compiling, clock

Function = TypeVar("Function", bound=Callable[..., Any])

_callbacks: dict[Callable[..., int], Any] = {}

# Kernels widen what they read from narrow arrays, so that each variable keeps one type.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]


class _Cache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that compiling needs, which doubles the start-up of a command.
        rtsys.initialize(context)
        try:
            found = self._load_overload(signature, context)
        except Exception:  # a damaged cache fails in many ways; compiling again mends them all
            found = None
            with contextlib.suppress(OSError):
                self.flush()
        if found is None:
            announce_compiling()
            context.refresh()
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


class _Compiling(event.Listener):
    """numba holds its compiler's lock around both calls."""

    def on_start(self, _: Any) -> None:
        clock.stop()

    def on_end(self, _: Any) -> None:
        clock.resume()


event.register("numba:run_pass", _Compiling())


def kernel(function: Function) -> Function:
    """A compiled function that releases the interpreter's lock, so that threads run it side by side."""
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    if compiled is not function:  # it is the same under NUMBA_DISABLE_JIT
        with contextlib.suppress(RuntimeError):  # no folder can be written: compile on every run
            compiled._cache = _Cache(function)
    return cast(Function, compiled)


def callback(function: Callable[..., int]) -> int:
    """The address of a C function int(size_t, double *, double *, double *, double *)."""
    with global_compiler_lock:  # another thread may be compiling the same one
        if function not in _callbacks:
            doubles = numba.types.CPointer(numba.types.float64)
            signature = ((numba.types.size_t, doubles, doubles, doubles, doubles), numba.types.intc)
            compiled: Any = CFunc(function, signature, {}, {"error_model": "numpy"})
            with contextlib.suppress(RuntimeError):
                compiled._cache = _Cache(function)
            compiled.compile()
            _callbacks[function] = compiled
        return int(_callbacks[function].address)


def inline(function: Function) -> Function:
    """A helper that becomes part of the kernels that call it."""
    return cast(Function, numba.njit(function, inline="always", error_model="numpy"))


def helper(function: Function) -> Function:
    """A helper that only kernels call, and that is too large to repeat at each call."""
    return cast(Function, numba.njit(function, error_model="numpy", no_cpython_wrapper=True))
