"""The end of `reproduce` and `report`: the verdicts on the terminal, the report, and the exit status."""

from collections.abc import Sequence
from pathlib import Path

from spnlab.cli.estimates import show_failures
from spnlab.cli.terminal import say, show_table, tell
from spnlab.report.page import write_report
from spnlab.report.study_tables import counts_text, expectation
from spnlab.report.tables import Table
from spnlab.studies.assessment import Assessment
from spnlab.studies.verdicts import Verdict

_COLOURS = {Verdict.REPRODUCED: "green", Verdict.CALIBRATED: "cyan", Verdict.MISPRINT: "magenta"}
_COLOURS |= {Verdict.INCONCLUSIVE: "yellow", Verdict.NOT_REPRODUCED: "red"}


def _show(study: Assessment) -> None:
    say(f"\n{study.runs.study.name}: {study.outline.title}")
    for judged in [*study.judged(own=False), *study.judged(own=True)]:
        claim = judged.claim
        remarks = ["our own check" if claim.is_own else claim.where, expectation(judged)]
        say(f"\n{claim.says}" + "".join(f" ({remark})" for remark in remarks if remark))
        rows = [[*row.texts, row.verdict, row.remark] for row in judged.findings]
        table = Table(["case", claim.heading, "ours", "verdict", "remark"], rows)
        show_table(table.without_empty_columns(), _COLOURS)


def _totals(study: Assessment) -> str:
    claims, checks = counts_text(study.counts(own=False)), counts_text(study.counts(own=True))
    return "; ".join(filter(None, [claims, checks and f"our own checks: {checks}"])) or "no claims"


def _as_expected(study: Assessment) -> bool:
    """Whether each claim went as the study expects. Those that did not are named."""
    name, sound = study.runs.study.name, True
    for judged in study.claims:
        claim = judged.claim
        if judged.failed:
            tell(
                f"expected to hold, but {'refuted' if claim.is_own else 'not reproduced'}: {name}: {claim.says}"
            )
            sound = False
        # Short runs may agree by chance with what the full ones refute.
        if judged.surprises and not study.runs.study.quick:
            tell(f'{name}: {claim.says}: {expectation(judged)}; let "except" name only the cells that fail')
            sound = sound and not judged.needs_no_excuse
    return sound


def conclude(studies: Sequence[Assessment], folder: Path) -> int:
    for study in studies:
        _show(study)
    say()
    for study in studies:
        say(f"{study.runs.study.name}: {_totals(study)}")
    write_report(studies, folder)
    say(f"report: {folder / 'report.html'}")
    failed_runs = [outcome for study in studies for outcome in study.runs.failures()]
    show_failures(failed_runs)
    sound = list(map(_as_expected, studies))
    return 1 if not all(sound) else 2 if failed_runs else 0
