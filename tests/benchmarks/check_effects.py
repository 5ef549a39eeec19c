"""What each check prevents: `python -m tests.benchmarks.check_effects SEEDS` turns each off in turn on the suite.

Every net is simulated by the methods that `auto` chooses when it may solve nothing, and by `cycles`. The check `exact`
would hide the others on these small nets, so it is off but for its own row. A run is made again without a check only
if that check has changed an answer in it at some time, since it would otherwise be the same run.
"""

import sys
import warnings
from collections import Counter, defaultdict

import spnlab
from spnlab.estimators import find
from spnlab.estimators.checks import ALL_CHECKS
from spnlab.lab.sweep.outcome import RunOutcome
from spnlab.testbed.performance import attempt
from spnlab.testbed.suite import read_suite, suite_folder

STOP = spnlab.Stop(precision=0.1, max_events=10_000_000, max_seconds=3)
OPTIONS = {"auto": {"max_markings": 1}, "cycles": {}}
acted = set()


def watch(check):
    examine = check.examine

    def watched(self, summary):
        changed = examine(self, summary)
        if any(answer[:6] != summary.answers[label][:6] for label, answer in changed.items()):
            acted.add(check.name)
        return changed

    check.examine = watched


def outcomes(net, problems, estimator, seed, skipped):
    """The counts of answers, of misses and of wrong ones, and the CPU time."""
    names = list(
        {each.measure: None for each in problems if not find(estimator).objections(net, each.measure)}
    )
    if not names:
        return Counter()
    try:
        result = spnlab.estimate(
            net, estimator, names, STOP, seed, 1, skip_checks=skipped, **OPTIONS[estimator]
        )
    except spnlab.SpnlabError:
        return Counter()
    answers = [one for each in problems if (one := attempt(RunOutcome("", result), each)).converged]
    missed, wrong = sum(not one.covers for one in answers), sum(one.wrong for one in answers)
    return Counter(
        runs=1, answered=len(answers), missed=missed, wrong=wrong, seconds=float(result.cpu_seconds)
    )


def main(seeds):
    by_file, effects, total = defaultdict(list), defaultdict(lambda: (Counter(), Counter())), Counter()
    for problem in read_suite(suite_folder(None)):
        by_file[problem.file].append(problem)
    for seed in range(seeds):
        for file, problems in by_file.items():
            for estimator in OPTIONS:
                run = spnlab.load_net(file), problems, estimator, seed
                acted.clear()
                total.update(usual := outcomes(*run, ["exact"]))
                pairs = {name: (usual, outcomes(*run, ["exact", name])) for name in sorted(acted)}
                if usual["wrong"] or usual["answered"] < len(problems) * usual["runs"]:
                    pairs["exact"] = outcomes(*run, []), usual
                for name, (on, off) in pairs.items():
                    effects[name][0].update(on)
                    effects[name][1].update(off)
                    if (off["wrong"], off["answered"]) != (on["wrong"], on["answered"]):
                        print(
                            f"  {name}, {file.stem}, {estimator}, seed {seed}: on {dict(on)}, off {dict(off)}",
                            flush=True,
                        )
        print(f"after {seed + 1} seeds: {dict(total)}")
        for name in ALL_CHECKS:
            on, off = effects[name]
            counts = ", ".join(
                f"{key} {on[key]:.0f} -> {off[key]:.0f}" for key in ("answered", "missed", "wrong", "seconds")
            )
            print(f"{name}: {on['runs']} runs; on -> off: {counts}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for check in ALL_CHECKS.values():
        watch(check)
    main(int(sys.argv[1]))
