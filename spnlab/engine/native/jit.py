"""The decorators of compiled code: `kernel`, `routine` and `inline`."""

import sys
import time
from collections.abc import Callable
from enum import EnumType, IntEnum
from functools import cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import typeof_impl

from spnlab.budget.clock import compiling
from spnlab.engine.native.cache import folder_for, locked

F = TypeVar("F", bound=Callable[..., Any])

INTERPRETED = bool(numba.config.DISABLE_JIT)
"""With NUMBA_DISABLE_JIT=1 all compiled code runs as Python, so that a debugger can step through it."""


def _pipelines() -> tuple[dict[str, Any], dict[str, Any]]:
    """Numba's options for a kernel and for a routine. Without them it compiles the plain way, which takes longer."""
    try:
        from spnlab.engine.native import linking
    except ImportError:
        return {}, {}
    if not linking.fits():
        return {}, {}
    return {"pipeline_class": linking.KernelPipeline}, {"pipeline_class": linking.RoutinePipeline}


_KERNEL_OPTIONS, _ROUTINE_OPTIONS = _pipelines()
METHOD = "linked" if _KERNEL_OPTIONS else "plain"


class _Announcer(event.Listener):
    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"].py_func.__module__.startswith("spnlab."):
            self.announced = True
            print("spnlab: compiling a kernel; later runs will reuse it", file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def _jit(function: Callable[..., Any], folder: Path | None, **options: Any) -> Any:
    chosen, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        options |= {"cache": folder is not None, "nogil": True, "no_cfunc_wrapper": True}
        dispatcher = numba.njit(error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = chosen
    load_or_compile = dispatcher.compile

    def compile_alone(signature: Any) -> Any:
        if isinstance(signature, tuple):  # else each constant argument would get a copy of the function
            signature = tuple(map(numba.types.unliteral, signature))
        with global_compiler_lock:
            before, wall, cpu = dict(compiling), time.perf_counter(), time.process_time()
            with locked(folder):
                compiled = load_or_compile(signature)
            compiling["wall"] = before["wall"] + time.perf_counter() - wall
            compiling["cpu"] = before["cpu"] + time.process_time() - cpu
            return compiled

    dispatcher.compile = compile_alone
    return dispatcher


def kernel(function: F) -> F:
    """A compiled function that is made for Python to call. It is cached, and releases the GIL."""
    if INTERPRETED:
        return np.errstate(all="ignore")(function)
    folder = folder_for(Path(function.__code__.co_filename), METHOD)
    return cast(F, _jit(function, folder, **_KERNEL_OPTIONS))


class _Routine:
    """Compiled code sees a function that has no entry from Python. A call from Python goes to a kernel made of it."""

    def __init__(self, function: Callable[..., Any], forceinline: bool) -> None:
        update_wrapper(self, function)
        self._function = function
        self._dispatcher = _jit(
            function, None, no_cpython_wrapper=True, forceinline=forceinline, **_ROUTINE_OPTIONS
        )
        self._numba_type_ = numba.typeof(self._dispatcher)

    @cached_property
    def _kernel(self) -> Callable[..., Any]:
        return kernel(self._function)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._kernel(*args, **kwargs)


def routine(function: F) -> F:
    """A compiled function that is made for other compiled code to call."""
    return function if INTERPRETED else cast(F, _Routine(function, forceinline=False))


def inline(function: F) -> F:
    """A `routine` on the hot path, which is copied into its callers."""
    return function if INTERPRETED else cast(F, _Routine(function, forceinline=True))


class _CodeType(EnumType):
    """The class of every Code, by which Numba knows one."""


class Code(IntEnum, metaclass=_CodeType):
    """An enum for compiled code, which sees its members as plain integers. So a Struct can hold them."""


typeof_impl.register(_CodeType, lambda code, context: numba.types.Module(code))
typeof_impl.register(Code, lambda member, context: numba.types.int64)
