"""`python -m tests.crossings FIRST LAST` prints the findings of those cases, each with its net as YAML."""

import argparse
from collections import Counter

from tests.crossings.case import case_of
from tests.crossings.verdicts import judge, report, summary


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.crossings", description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int, help="this case is run too")
    arguments, counts, found = parser.parse_args(), Counter(), []
    for number in range(arguments.first, arguments.last + 1):
        verdict = judge(case_of(number))
        counts += verdict.counts
        if verdict.findings:
            found.append(number)
            print(report(verdict.findings), flush=True)
    print(f"{summary(counts)}\ncases with findings: {found}")
    return bool(found)


if __name__ == "__main__":
    raise SystemExit(main())
