"""How the jobs of a launcher tell what became of their runs. The results themselves are in the store.

Each job adds a line of JSON to a file of its own when a run ends, so a job that dies loses only the run that it
was making, and one that is requeued knows where it was.
"""

import json
import secrets
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from spnlab.lab.store.folder import Store
from spnlab.lab.sweep.outcome import RunOutcome


class JournalEntry(NamedTuple):
    """`run_id` is empty for a config that could not be prepared. `output` is the run's setting of that name."""

    run_id: str
    outcome: RunOutcome
    left_out: dict[str, str]
    output: str | None = None


@dataclass(frozen=True)
class Journal:
    store: Store
    folder: Path

    @classmethod
    def create(cls, store: Store) -> "Journal":
        """A new journal. Its paths are absolute, since a job may work in another folder."""
        store.open()
        store = Store(store.folder.absolute())
        folder = store.folder / ".work" / f"launch-{secrets.token_hex(4)}"
        folder.mkdir(parents=True)
        return cls(store, folder)

    def add(self, job: int, entry: JournalEntry) -> None:
        line = json.dumps(entry._replace(outcome=entry.outcome._replace(result=None)))
        with (self.folder / f"{job}.jsonl").open("a") as file:
            file.write("\n" + line)  # The line before may have been cut short.

    def written(self, job: int | str = "*") -> Iterator[JournalEntry]:
        """The entries of one job, or of all in their order, without their results."""
        for file in sorted(self.folder.glob(f"{job}.jsonl"), key=lambda file: int(file.stem)):
            for line in file.read_text().splitlines():
                with suppress(ValueError):
                    run_id, outcome, *rest = json.loads(line)
                    yield JournalEntry(run_id, RunOutcome(*outcome), *rest)

    def entries(self) -> Iterator[JournalEntry]:
        """All entries, with their results from the store."""
        for entry in self.written():
            if not (outcome := entry.outcome).error:
                outcome = outcome._replace(result=self.store.find(entry.run_id))
                if outcome.result is None:
                    outcome = RunOutcome(outcome.command, error="its result is no longer in the store")
            yield entry._replace(outcome=outcome)

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
