"""`spnlab verify`: run results again from their files alone."""

from argparse import Namespace
from collections import Counter
from functools import partial
from pathlib import Path

import xarray as xr

from spnlab.budget.runtime import Runtime
from spnlab.cli.terminal import say, watching
from spnlab.errors import SpnlabError
from spnlab.lab.estimation import worker_count
from spnlab.lab.store.archive import archive_faults, resembles_archive
from spnlab.lab.store.collection import gather
from spnlab.lab.store.folder import Store, results_in
from spnlab.lab.store.result_file import COMPARISON, load_result
from spnlab.lab.store.stacking import separate
from spnlab.lab.verification import judge, replay
from spnlab.testbed.comparison import misquoted_answers


def check_archive(folder: Path) -> bool:
    faults = archive_faults(folder)
    say("\n".join(faults) or f"{folder}: every file matches its checksum")
    return not faults


def _check_answers(comparison: xr.Dataset, runs: list[xr.Dataset]) -> bool:
    faults = misquoted_answers(comparison, runs)
    for line in faults or [
        "the comparison's answers are those of its runs; its truths and summaries are not checked"
    ]:
        say(f"  {line}")
    return not faults


def _verify_file(path: Path, store: Store, workers: int) -> bool:
    result = load_result(path)
    try:
        runs = gather([path], store) if COMPARISON in result.attrs else separate(result)
        with watching() as watch:
            found = [
                judge(run, replay(run, Runtime(workers, partial(watch, n, len(runs)))))
                for n, run in enumerate(runs)
            ]
    except SpnlabError as error:
        raise SpnlabError(f"{path}: {error}") from None
    if len(found) == 1:
        say(": ".join(filter(None, [str(path), found[0].verdict, found[0].detail])))
    else:
        say(
            f"{path}: "
            + ", ".join(f"{n} {verdict}" for verdict, n in Counter(f.verdict for f in found).items())
        )
        for failure in (verification for verification in found if not verification):
            say(f"  run {failure.run_id}: {failure.detail}")
    return (COMPARISON not in result.attrs or _check_answers(result, runs)) and all(found)


def main(arguments: Namespace) -> int:
    if not arguments.words:
        raise SpnlabError("verify takes result files, ids from `spnlab list`, or a folder")
    store, workers, passed = Store.at(arguments.store), worker_count(arguments.workers), []
    for path in [store.locate(word) for word in arguments.words]:
        if not path.is_dir():
            passed.append(_verify_file(path, store, workers))
        elif resembles_archive(path) and not check_archive(path):
            passed.append(False)
        elif not (files := list(results_in(path))):
            raise SpnlabError(f"there are no results in {path}")
        else:
            for file, result in files:
                if isinstance(result, SpnlabError):
                    say(str(result))
                passed.append(not isinstance(result, SpnlabError) and _verify_file(file, store, workers))
    return 0 if all(passed) else 1
