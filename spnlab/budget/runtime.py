"""How a run is carried out. Nothing here changes its result."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple


class Progress(NamedTuple):
    """Where a run stands. `precision` is the widest relative half-width, infinite while there is none."""

    stage: str
    events: int
    precision: float


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Runtime:
    """`checkpoint` names a file that a simulation saves itself to every `checkpoint_seconds`, and resumes
    from. The caller makes that name unique to the run's inputs, and removes the file afterwards."""

    workers: int = field(default_factory=available_cores)
    progress: Callable[[Progress], None] = lambda progress: None
    checkpoint: Path | None = None
    checkpoint_seconds: float = 30.0
