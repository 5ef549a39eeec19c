"""Long-run rewards as columns of sums: time first, then one for each measure."""

import math
from collections.abc import Mapping
from typing import assert_never

import numpy as np

from spnlab.engine.compile.tables import Amount
from spnlab.engine.native.struct import Floats
from spnlab.net import Net
from spnlab.net.expression import Expr
from spnlab.net.measures.query import Earned, FiringReward, MixedReward, RateReward, as_mixed
from spnlab.simulation.drivers.averages import Averages, Feed


def rate_of(net: Net, reward: Earned) -> Expr:
    if isinstance(reward, RateReward) and reward.is_condition:
        return net.condition(reward.rate)
    return net.bind(as_mixed(reward).rate)


def amounts_of(net: Net, reward: Earned, signal: int) -> list[Amount]:
    return [Amount(signal, name, net.bind(amount)) for name, amount in as_mixed(reward).amounts.items()]


def bounds_of(reward: Earned) -> tuple[float, float]:
    """The least and the most that can be earned in a unit of time."""
    match reward:
        case FiringReward():
            return 0, math.inf
        case RateReward(is_condition=True):
            return 0, 1
        case RateReward() | MixedReward():
            return -math.inf, math.inf
        case _:
            assert_never(reward)


class TimeAverages:
    """`signals` must be the first signals of the compiled net. `areas` and `counts` say what each column sums."""

    def __init__(self, net: Net, rewards: Mapping[str, Earned]) -> None:
        self.net, self.rewards, self.names = net, rewards, list(rewards)
        self.signals: list[tuple[str, Expr]] = []
        self.signal_of: dict[str, int] = {}
        self.amounts: list[Amount] = []
        self.areas: list[Feed] = []
        self.counts: list[Feed] = []
        index_of = {name: index for index, name in enumerate(net.transitions)}
        for column, (name, reward) in enumerate(rewards.items(), start=1):
            match reward:
                case FiringReward(transitions):
                    self.counts += [Feed(column, index_of[each]) for each in dict.fromkeys(transitions)]
                case RateReward() | MixedReward():
                    self.signal_of[name] = len(self.signals)
                    self.amounts += amounts_of(net, reward, len(self.signals))
                    self.signals.append((f'measure "{name}"', rate_of(net, reward)))
                    self.areas.append(Feed(column, self.signal_of[name]))
                case _:
                    assert_never(reward)
        self._integrated = np.array([feed.column for feed in self.areas], np.int64)
        self._counted = (
            np.array([(feed.column, feed.index) for feed in self.counts], np.int64).reshape(-1, 2).T
        )

    @property
    def columns(self) -> int:
        return 1 + len(self.names)

    def bounds(self, name: str) -> tuple[float, float]:
        return bounds_of(self.rewards[name])

    def accumulator(self) -> Averages:
        return Averages(n_areas=len(self.signals), areas=len(self.signals), firings=len(self.net.transitions))

    def drain(self, averages: Averages, sums: Floats) -> None:
        """Move what the kernel has summed into the columns."""
        sums[0] += averages.time
        sums[self._integrated] += averages.areas
        if self._counted.size:
            np.add.at(sums, self._counted[0], averages.firings[self._counted[1]])
        averages.time = 0
        averages.areas[:] = averages.firings[:] = 0
