"""The clock of a run, which stands still while kernels are compiled, and a limit on it that holds in any code."""

import ctypes
import sys
import threading
import time
import traceback
from collections.abc import Callable
from itertools import takewhile
from typing import TypeVar

T = TypeVar("T")

compiling = {"wall": 0.0, "cpu": 0.0}
"""The seconds that this process has spent on compiling kernels and loading them."""

_WATCH_SECONDS = 0.05  # between two looks at the clock
_UNINTERRUPTED = ("numba", "importlib", "spnlab.engine.native", "spnlab.budget", "concurrent", "threading")
"""Modules that must finish what they began: they compile, import, hold locks or show progress."""


class Exhausted(BaseException):
    """A budget is used up. Like Ctrl-C, it passes through libraries that catch every Exception."""


def clocks() -> tuple[float, float]:
    """Wall and CPU time."""
    return time.perf_counter() - compiling["wall"], time.process_time() - compiling["cpu"]


def _may_interrupt(thread: int) -> bool:
    frames = traceback.walk_stack(sys._current_frames()[thread])
    solving = takewhile(lambda frame: frame.f_code is not until_late.__code__, (frame for frame, _ in frames))
    return not any(frame.f_globals.get("__name__", "").startswith(_UNINTERRUPTED) for frame in solving)


def _raise_in(thread: int, exception: type[BaseException] | None) -> None:
    """Have a thread raise at its next line of Python, as on Ctrl-C. None takes that back."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread), exception and ctypes.py_object(exception)
    )


def until_late(work: Callable[[], T], is_late: Callable[[], bool]) -> T:
    """One step of SymPy's can take hours. So another thread watches the clock, and raises Exhausted in this one."""
    worker, finished, lock, raised = (
        threading.get_ident(),
        threading.Event(),
        threading.Lock(),
        threading.Event(),
    )

    def watch() -> None:
        while not finished.wait(_WATCH_SECONDS):
            with lock:
                if is_late() and not finished.is_set() and _may_interrupt(worker):
                    raised.set()
                    _raise_in(worker, Exhausted)
                    return

    threading.Thread(target=watch, daemon=True).start()
    try:
        return work()
    finally:
        with lock:
            finished.set()
            if raised.is_set():  # Taking back nothing would make Python 3.11 hang under a profiler.
                _raise_in(worker, None)
