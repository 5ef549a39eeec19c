"""What the commands print. Results go to standard output; progress, warnings and errors to standard error."""

import math
import re
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from spnlab.budget.runtime import Progress
from spnlab.report.tables import Table, entry_text, printable

_UNLIMITED = 10_000
_LOG_SECONDS = 10.0


def _encodable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str = "") -> None:
    print(_encodable(printable(text)))


def tell(text: str) -> None:
    sys.stdout.flush()
    print(printable(text), file=sys.stderr)


def show_warning(message: Warning | str, *origin: Any, **more: Any) -> None:
    tell(f"warning: {message}")


def show_table(table: Table, colours: Mapping[Any, str] = {}) -> None:
    """On a terminal the table is folded to fit; in a pipe each row stays on one line."""
    console = Console() if sys.stdout.isatty() else Console(width=_UNLIMITED)
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    header, *rows = table.written(lambda entry: Text(_encodable(entry_text(entry)), colours.get(entry, "")))
    for name in header:
        shown.add_column(name, overflow="fold")
    for row in rows:
        shown.add_row(*row)
    with console.capture() as captured:
        console.print(shown)
    print(re.sub(r" +$", "", captured.get(), flags=re.MULTILINE), end="")


def _progress_text(ended: int, total: int, progress: Progress | None) -> str:
    parts = [f"run {ended + 1:,} of {total:,}"] if total > 1 else []
    if progress:
        parts += [progress.stage, f"{progress.events:,} firings"]
        if math.isfinite(progress.precision):
            parts.append(f"±{100 * progress.precision:.3g}%")
    return printable(", ".join(parts) or "running")


@contextmanager
def watching() -> Iterator[Any]:
    """A function that shows progress: as one live line on a terminal, and as a line now and then in a log."""
    if sys.stderr.isatty():
        with Console(stderr=True).status("", refresh_per_second=4) as status:
            yield lambda *state: status.update(Text(_progress_text(*state)))
        return
    due = time.monotonic() + _LOG_SECONDS

    def log(*state: Any) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _LOG_SECONDS
            tell(_progress_text(*state))

    yield log
