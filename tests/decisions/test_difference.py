import re
from pathlib import Path

import pytest

import spnlab
from spnlab.answers.answer import Interval
from spnlab.answers.propagation import difference

LINE = """
params: {room: 4}
places: {A: 0, B: 0, C: 0}
transitions:
  arrive: {out: A, inhibit: {A: room}, delay: {dist: exponential, rate: 0.9}}
  first: {in: A, out: B, inhibit: {B: room}, delay: {dist: exponential, rate: 1}}
  second: {in: B, out: C, inhibit: {C: room}, delay: {dist: exponential, rate: 1}}
  leave: {in: C, delay: {dist: exponential, rate: 1}}
measures:
  rate: {throughput: leave}
"""
GAIN = 0.72924570 - 0.68578088


def test_sides_add_as_independent_errors_and_bounds_in_full():
    one, other = Interval(10, 7, 10), Interval(2, 1, 6)
    assert difference(one, other) == (8, 3, 9)
    assert difference(one, other, are_bounds=True) == (8, 1, 9)


def test_diff_gives_the_gain_from_more_room(cli):
    Path("line.yaml").write_text(LINE)
    cli("run -m model=file model.path=line.yaml model.params.room=4,5 stop.precision=0.003 output=rooms.nc")
    rooms, row = spnlab.load_result("rooms.nc"), cli("diff rooms.nc").out.splitlines()[-2]
    value, lower, upper = map(float, re.findall(r"([\d.]+) \[([\d.]+), ([\d.]+)\]", row)[2])
    assert abs(value - GAIN) < upper - lower < 0.8 * (rooms.upper - rooms.lower).sum()
    cli("run -m model=file model.path=line.yaml model.params.room=4,5 estimator=exact output=exact.nc")
    assert float(cli("diff exact.nc").out.splitlines()[-2].split()[3]) == pytest.approx(GAIN, abs=1e-8)


def test_a_study_holds_a_claim_against_that_interval(cli):
    Path("line.yaml").write_text(LINE)
    Path("rooms.yaml").write_text(
        """
title: Rooms
runs:
  lines:
    model: file
    model.path: line.yaml
    estimator: batch_means
    stop.precision: 0.003
    grid: {model.params.room: [4, 5]}
quantities:
  gain: difference(lines.rate[room=5], lines.rate[room=4])
  by_ends: lines.rate[room=5] - lines.rate[room=4]
claims:
  - {says: More room pays, holds: gain > 0.03}
  - {says: Its interval is the narrower, holds: upper(gain) < upper(by_ends)}
"""
    )
    assert "2 confirmed" in cli("reproduce rooms.yaml").out
