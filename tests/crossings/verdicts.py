"""Run a case and its variants, and say which answers are wrong."""

import random
import signal
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import yaml

import spnlab
from tests.crossings.case import Case
from tests.crossings.questions import Answer, ask, file_of
from tests.crossings.truths import truth_of
from tests.crossings.variants import variants_of

ROUNDING = 1e-4  # relative; `exact` calls a curve converged within this
AS_DRAWN = "as drawn"
HALF_WIDTHS = 4 / 1.96  # four standard errors, of an interval at 95%
PATIENCE = 60  # seconds of CPU for one run, which leaves room to compile; a run's budget takes about one


class Overran(BaseException):
    """A run that its budget of firings does not end. No `except Exception` within spnlab may swallow this."""


@contextmanager
def watchdog():
    def interrupt(*_):
        raise Overran

    before = signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, PATIENCE)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


@dataclass(frozen=True)
class Finding:
    kind: str  # "wrong", "disagreeing", "crashed" or "overran"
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
        with watchdog():
            answer = ask(replace(case, features=replace(case.features, estimator="auto")), 0, max_events=1)
    except (spnlab.SpnlabError, Overran):
        return None
    return answer if answer and answer.source == "exact" else None


def judge(case, repeat=0):
    """The case as drawn and, if that converges, its variants: one where the truth is known, and else three."""
    counts, findings = Counter(), []

    def run(name, variant):
        seed = random.Random(f"{case.number} {name} {repeat}").getrandbits(31)
        try:
            with watchdog():
                answer = ask(variant, seed)
        except Overran:
            findings.append(Finding("overran", name, variant, f"{PATIENCE} s with seed {seed}"))
        except spnlab.NotApplicable:
            counts["refused"] += 1
        except Exception as error:
            findings.append(Finding("crashed", name, variant, f"{error!r} with seed {seed}"))
        else:
            counts["converged" if answer else "unconverged"] += 1
            return (answer, seed) if answer else None

    def compare(kind, name, variant, answer: Answer, seed, other):
        if differ(answer, other):
            findings.append(Finding(kind, name, variant, f"{answer} with seed {seed}, against {other}"))

    if first := run(AS_DRAWN, case):
        truth = truth_of(case.features) or (first[0].source != "exact" and second_opinion(case))
        if truth:
            compare("wrong", AS_DRAWN, case, *first, truth)
        variants = list(variants_of(case).items())
        variants.sort(key=lambda named: random.Random(f"{case.number} {named[0]}").random())
        if case.features.modulation and not truth:
            # Runs that all begin at one time of day share their bias, so the other variants would agree.
            variants.sort(key=lambda named: not named[1].starts_busy)
        for name, variant in variants[: 1 if truth else 3]:
            if other := run(name, variant):
                compare("wrong" if truth else "disagreeing", name, variant, *other, truth or first[0])
    counts.update(finding.kind for finding in findings)
    return Verdict(counts, findings, first is not None)


def report(findings):
    """All that is needed to see each finding again, with the net as a file."""
    return "\n".join(
        f"{finding}\n{yaml.safe_dump(file_of(finding.case), sort_keys=False, default_flow_style=None, width=110)}"
        for finding in findings
    )


def summary(counts):
    runs = sum(counts[outcome] for outcome in ("converged", "unconverged", "refused", "crashed", "overran"))
    return f"{runs} runs: " + ", ".join(f"{count} {outcome}" for outcome, count in counts.most_common())
