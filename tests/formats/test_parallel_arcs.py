"""Several arcs of one kind between a place and a transition, as other tools' files may have them."""

import pytest

import spnlab
from spnlab import Mean

PROJECT = """<project name="queue" version="121"><gspn name="queue">
<nodes>
  <place name="Queue" x="0" y="0"/>
  <transition name="join" type="EXP" delay="1" nservers="1" x="0" y="0"/>
  <transition name="leave" type="EXP" delay="1" nservers="1" x="0" y="0"/>
</nodes>
<edges>
  <arc kind="OUTPUT" tail="join" head="Queue"/>
  <arc kind="INPUT" tail="Queue" head="leave"/>
  <arc kind="INHIBITOR" tail="Queue" head="join" mult="{}"/>
  <arc kind="INHIBITOR" tail="Queue" head="join" mult="{}"/>
</edges>
</gspn></project>"""


@pytest.mark.parametrize("weights", [(2, 6), (6, 2)])
def test_the_lightest_of_parallel_inhibitors_limits_a_queue(tmp_path, weights):
    """At a load of 1 all lengths are equally likely, so the mean is half of the limit."""
    path = tmp_path / "queue.PNPRO"
    path.write_text(PROJECT.format(*weights))
    net = spnlab.load_net(path).with_measures(length=Mean("Queue"))
    assert spnlab.solve(net).estimate.sel(measure="length").item() == pytest.approx(1)
