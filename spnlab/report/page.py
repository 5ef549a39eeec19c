"""The report: one HTML page that needs no other file, its Markdown twin, and the datasets behind both."""

import base64
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from spnlab.atomic import write_file
from spnlab.report import study_tables
from spnlab.report.plots import HOLLOW, draw
from spnlab.report.tables import Table, as_csv, as_markdown, markdown, printable
from spnlab.studies.assessment import Assessment
from spnlab.studies.quantity import NOTHING, Cell
from spnlab.studies.runs import file_names, save_studies
from spnlab.studies.verdicts import Verdict

_SEED = re.compile(r" seed=(\d+)\b")
_HOLLOW_NOTE = "Open symbols are extrapolated, or from runs that a budget ended."


def condensed(commands: Iterable[str]) -> list[str]:
    """The commands, with those that differ only in the seed as one sweep."""
    seeds: dict[tuple[str, ...], list[int]] = {}
    for command in commands:
        found = list(_SEED.finditer(command))[-1]
        seeds.setdefault((command[: found.start()], command[found.end() :]), []).append(int(found[1]))
    lines = []
    for (before, after), own in seeds.items():
        own.sort()
        whole = len(own) > 2 and own == list(range(own[0], own[-1] + 1))
        seed = f"'seed=range({own[0]},{own[-1] + 1})'" if whole else f"seed={','.join(map(str, own))}"
        lines.append(f"{before.replace('run', 'run -m', len(own) > 1)} {seed}{after}")
    return lines


def _commands(study: Assessment) -> dict[str, list[str]]:
    """The commands of each group of runs. One that several groups share stands under the first."""
    groups: dict[str, str] = {}
    for name, outcomes in study.runs.outcomes.items():
        for outcome in outcomes.values():
            groups.setdefault(outcome.command, name)
    listed: dict[str, list[str]] = {}
    for command, name in groups.items():
        listed.setdefault(name, []).append(command)
    return listed


def _script(commands: Mapping[str, Iterable[str]]) -> str:
    lines = [line for name, own in commands.items() for line in [f"# {name}", *condensed(own)]]
    return "\n".join(printable(line).replace("\n", "\\n") for line in lines)


def _fenced(text: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}sh\n{text}\n{fence}"


def _facts(study: Assessment) -> dict[str, str]:
    """What made the datasets, by their own record."""
    results = (outcome.result for outcome in study.runs.all_outcomes())
    runs = list({run.attrs["run_id"]: run for run in results if run is not None}.values())

    def distinct(values: Iterable[str]) -> str:
        return "; ".join(sorted(set(filter(None, values))))

    events, seconds = (sum(float(run[name]) for run in runs) for name in ("events", "seconds"))
    versions = (json.loads(text) for text in {run.attrs["versions"] for run in runs})
    commits = (
        r.attrs.get("git_commit", "")[:12] + " with changes" * int(r.attrs.get("git_dirty", 0)) for r in runs
    )
    facts = {
        "runs": f"{len(runs):,}, with {events:,.0f} firings in {seconds:,.1f} s",
        "finished": max((run.attrs["finished"][:10] for run in runs), default=""),
        "software": distinct(
            ", ".join(f"{name} {number}" for name, number in own.items()) for own in versions
        ),
        "commit": distinct(commits),
        "machine": distinct(run.attrs.get("platform", "") for run in runs),
    }
    return {name: text for name, text in facts.items() if text}


def _section(study: Assessment, folder: str) -> dict[str, Any]:
    """What the templates need of a study, beyond the assessment itself."""
    commands = _commands(study)

    def groups(used: Iterable[Cell]) -> str:
        """The groups of runs that these cells come from."""
        behind = NOTHING.derived_from(used).commands
        return ", ".join(name for name, own in commands.items() if not behind.isdisjoint(own))

    plots: list[dict[str, Any]] = []
    for number, plot in enumerate(study.plots, 1):
        if cells := [cell for line in plot.lines for _, cell in line.points]:
            hollow = _HOLLOW_NOTE if any(cell.marks & HOLLOW for cell in cells) else ""
            plots.append(
                {
                    "title": plot.exhibit.title,
                    "note": f"{plot.exhibit.note} {hollow}".strip(),
                    "file": f"{folder}/plot-{number}.svg",
                    "svg": draw(plot, small=not plots),
                    "groups": groups(cells),
                }
            )
    rows = [(judged.claim, finding) for judged in study.claims for finding in judged.findings]
    header = ["where", "what", "case", "printed", "ours", "remark"]
    misprints = [
        [claim.where, claim.says, *row.texts, f"{row.remark}. {claim.note}".strip()]
        for claim, row in rows
        if row.verdict is Verdict.MISPRINT
    ]
    parts = [
        {"own": own, "heading": heading, "claims": study.judged(own), "counts": study.counts(own)}
        for own, heading in ((False, "The paper's claims"), (True, "Our own checks"))
        if study.judged(own)
    ]
    return {
        **study._asdict(),
        "id": folder,
        "parts": parts,
        "about": [text for text in re.split(r"\n\s*\n", study.outline.about) if text],
        "tables": [filled for filled in map(study_tables.fill, study.tables) if filled.table.header],
        "plots": plots,
        "misprints": Table(header, misprints).without_empty_columns(),
        "groups": groups,
        "script": _script(commands),
        "facts": _facts(study),
    }


def write_report(studies: Sequence[Assessment], folder: Path) -> None:
    save_studies([study.runs for study in studies], folder)
    sections = list(map(_section, studies, file_names(study.runs.study.name for study in studies)))
    for plot in (plot for section in sections for plot in section["plots"]):
        write_file(folder / plot["file"], plot["svg"])
    write_file(folder / "verdicts.csv", as_csv(study_tables.verdict_table(studies)))
    templates = Environment(
        loader=PackageLoader("spnlab.report"),
        autoescape=lambda name: ".html" in (name or ""),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {"md": markdown, "table": as_markdown, "fenced": _fenced}
    templates.filters["expectation"] = study_tables.expectation
    templates.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    templates.globals |= {"tables": study_tables, "headlines": study_tables.headline_table(studies)}
    for name in ("report.md", "report.html"):
        page = templates.get_template(f"{name}.jinja").render(studies=sections, meanings=_MEANINGS)
        write_file(folder / name, page)


_MEANINGS = {
    Verdict.REPRODUCED: "our interval meets the paper's value, or lies wholly on the side that the paper claims",
    Verdict.CONFIRMED: "the same, for a check of our own, which no paper claims",
    Verdict.TOLERATED: "our result misses the value, but by less than the study allows for",
    Verdict.CALIBRATED: "it agrees, but the model was fitted to this value, so that is no independent check",
    Verdict.MISPRINT: "our result refutes the printed value and agrees with the corrected one",
    Verdict.INCONCLUSIVE: "the runs neither confirm nor refute it; one honest interval in twenty is a near miss",
    Verdict.NOT_REPRODUCED: "our result contradicts the paper by more than chance",
    Verdict.REFUTED: "the same, for a check of our own",
}
