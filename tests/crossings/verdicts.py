"""Run a case and its variants, and say which answers are wrong."""

import random
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import yaml

import spnlab
from tests.crossings.case import Case
from tests.crossings.questions import Answer, ask, file_of
from tests.crossings.truths import truth_of
from tests.crossings.variants import variants_of

ROUNDING = 1e-6  # relative; `exact` accepts an error of 1e-7 in each measure of a formula
AS_DRAWN = "as drawn"
HALF_WIDTHS = 4 / 1.96  # four standard errors, of an interval at 95%


@dataclass(frozen=True)
class Finding:
    kind: str  # "wrong", "disagreeing" or "crashed"
    variant: str
    case: Case
    detail: str

    def __str__(self):
        return f"case {self.case.number}, {self.variant}: {self.kind}: {self.detail}\n{self.case.features}"


@dataclass(frozen=True)
class Verdict:
    counts: Counter  # of runs: refused, unconverged, converged, and each kind of finding
    findings: list
    converged: bool  # whether the case did as it was drawn


def half_width(answer, towards):
    """An interval may be lopsided, so this is the half that faces the other answer."""
    above = towards.estimate > answer.estimate
    return np.where(above, answer.upper - answer.estimate, answer.estimate - answer.lower)


def differ(one, other):
    """By more than four standard errors of the difference: once in 16,000, if both are right."""
    with np.errstate(invalid="ignore"):  # Both may be infinite.
        allowed = HALF_WIDTHS * np.hypot(half_width(one, other), half_width(other, one))
        rounding = ROUNDING * np.minimum(abs(one.estimate), abs(other.estimate))
        close = abs(one.estimate - other.estimate) <= allowed + rounding
    return not np.all(close | (one.estimate == other.estimate))


def second_opinion(case):
    """The answer of spnlab's exact solvers, where `auto` finds them cheap."""
    try:
        answer = ask(replace(case, features=replace(case.features, estimator="auto")), 0, max_events=1)
    except spnlab.SpnlabError:
        return None
    return answer if answer.converged and answer.source == "exact" else None


def judge(case, repeat=0):
    """The case as drawn and, if that converges, its variants: one where the truth is known, and else three."""
    counts, findings = Counter(), []

    def run(name, variant):
        seed = random.Random(f"{case.number} {name} {repeat}").getrandbits(31)
        try:
            answer = ask(variant, seed)
        except spnlab.NotApplicable:
            counts["refused"] += 1
        except Exception as error:
            findings.append(Finding("crashed", name, variant, f"{error!r} with seed {seed}"))
        else:
            counts["converged" if answer.converged else "unconverged"] += 1
            return (answer, seed) if answer.converged else None

    def compare(kind, name, variant, answer: Answer, seed, other):
        if differ(answer, other):
            findings.append(Finding(kind, name, variant, f"{answer} with seed {seed}, against {other}"))

    if first := run(AS_DRAWN, case):
        truth = truth_of(case.features) or (first[0].source != "exact" and second_opinion(case))
        if truth:
            compare("wrong", AS_DRAWN, case, *first, truth)
        variants = list(variants_of(case).items())
        variants.sort(key=lambda named: random.Random(f"{case.number} {named[0]}").random())
        for name, variant in variants[: 1 if truth else 3]:
            if other := run(name, variant):
                compare("wrong" if truth else "disagreeing", name, variant, *other, truth or first[0])
    counts.update(finding.kind for finding in findings)
    return Verdict(counts, findings, first is not None)


def is_confirmed(case, verdict):
    """Whether a finding comes again with one of two further seeds, and so is no mere chance."""
    return bool(verdict.findings) and any(judge(case, repeat).findings for repeat in (1, 2))


def report(findings):
    """All that is needed to see each finding again, with the net as a file."""
    return "\n".join(
        f"{finding}\n{yaml.safe_dump(file_of(finding.case), sort_keys=False, default_flow_style=None, width=110)}"
        for finding in findings
    )


def summary(counts):
    runs = sum(counts[outcome] for outcome in ("converged", "unconverged", "refused", "crashed"))
    return f"{runs} runs: " + ", ".join(f"{count} {outcome}" for outcome, count in counts.most_common())
