"""The tables of assessed studies."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from spnlab.report.tables import Entry, Table
from spnlab.studies.assessment import Assessment, Columns, JudgedClaim
from spnlab.studies.notation import cell_text, label_text
from spnlab.studies.outline import Exhibit
from spnlab.studies.quantity import Cell, union
from spnlab.studies.verdicts import Verdict


class FilledTable(NamedTuple):
    exhibit: Exhibit
    table: Table
    cells: list[Cell]


def fill(columns: Columns) -> FilledTable:
    quantities = list(columns.quantities.values())
    axes, keys = union(quantities)
    rows = []
    shown: list[Cell] = []
    for key in keys:
        cells = [quantity.lookup(axes, key) for quantity in quantities]
        rows.append([*map(label_text, key), *(cell_text(cell) if cell else "" for cell in cells)])
        shown += filter(None, cells)
    table = Table([*axes, *columns.quantities], rows)
    return FilledTable(columns.exhibit, table.without_empty_columns(), shown)


def verdict_table(assessments: Sequence[Assessment]) -> Table:
    """One row for each cell of each claim."""
    header = ["study", "claim", "where", "case", "paper", "ours", "estimate", "lower", "upper", "verdict"]
    rows: list[list[Entry]] = []
    for study in assessments:
        for claim, found in study.claims:
            subject = (study.runs.study.name, claim.says, claim.where)
            kind = "own" if claim.is_own else "paper"
            for row in found:
                remark = str(row.verdict) if row.verdict is Verdict.TOLERATED else row.remark
                judgement = (row.verdict.in_rows, remark, claim.expects(row.labels), kind)
                rows.append([*subject, *row.texts, *row.cell.interval, *judgement])
    return Table([*header, "remark", "expected", "kind"], rows)


def headline_table(assessments: Sequence[Assessment]) -> Table:
    rows = []
    for study in assessments:
        if headline := study.headline:
            ours = "; ".join(f"{text} {label}".strip() for label, text in headline.ours.items())
            rows.append(
                [study.outline.title, headline.says, headline.paper, ours, counts_text(study.counts(False))]
            )
    return Table(["study", "result", "paper", "ours", "the paper's claims"], rows)


def claims_table(claims: Sequence[JudgedClaim], heading: str) -> Table:
    """They are all the paper's, or all our own."""
    rows = []
    for judged in claims:
        verdict = counts_text(judged.counts) if len(judged.findings) > 1 else judged.findings[0].verdict
        excuse = f" ({expectation(judged)})" if judged.excused else ""
        rows.append([judged.claim.says, judged.claim.where, verdict + excuse])
    return Table([heading, "where", "verdict"], rows).without(["where"] if claims[0].claim.is_own else [])


def findings_table(judged: JudgedClaim) -> Table:
    rows = [[*row.texts, ": ".join(filter(None, [row.verdict, row.remark]))] for row in judged.findings]
    table = Table(["case", judged.claim.heading, "ours", "verdict"], rows)
    return table if any(row.case for row in judged.findings) else table.without(["case"])


def expectation(judged: JudgedClaim) -> str:
    """Words for the cells of a claim that the study does not expect to hold, and for those that hold even so."""
    if not judged.excused:
        return ""
    words = "not expected to hold"
    if len(judged.excused) < len(judged.findings):
        words += f" for {'; '.join(row.case for row in judged.excused)}"
    if judged.needs_no_excuse:
        return f"{words}, yet it does"
    if judged.surprises:
        return f"{words}, yet it does for {'; '.join(row.case for row in judged.surprises)}"
    return words


def counts_text(counts: Mapping[Verdict, int]) -> str:
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
