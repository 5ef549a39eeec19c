"""The file from which an interrupted run goes on."""

import os
import time
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spnlab.budget.runtime import Runtime

Memory = Sequence[NDArray[Any]]
"""Every array that a stage of a run changes."""


class Checkpoint:
    """`saved` has the memory and the counts of each stage so far. Without a sound file, it starts empty."""

    def __init__(self, runtime: Runtime) -> None:
        self.path, self.interval, self.written_at = (
            runtime.checkpoint,
            runtime.checkpoint_seconds,
            time.perf_counter(),
        )
        self.saved: dict[str, Any] = {}
        if self.path:
            with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile), np.load(self.path) as file:
                self.saved = dict(file)

    @property
    def is_due(self) -> bool:
        return time.perf_counter() - self.written_at >= self.interval

    def has(self, stage: int) -> bool:
        return f"{stage}.0" in self.saved

    def restore(self, stage: int, memory: Memory) -> None:
        for index, array in enumerate(memory if self.has(stage) else ()):
            array[...] = self.saved[f"{stage}.{index}"]

    def keep(self, stage: int, memory: Memory, **of_the_run: Any) -> None:
        if not self.path:
            return
        self.saved |= {f"{stage}.{index}": array.copy() for index, array in enumerate(memory)} | of_the_run
        if self.is_due:
            beside = self.path.with_name(f"{self.path.name}.{os.getpid()}.part")
            try:
                with open(beside, "wb") as file:
                    np.savez(file, **self.saved)
                os.replace(beside, self.path)
            except OSError:  # a full disk costs the checkpoint, not the run
                beside.unlink(missing_ok=True)
            self.written_at = time.perf_counter()
