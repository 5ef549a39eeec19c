"""The semantics, written plainly. After every firing it judges every transition anew, from the Net itself.

It shares only the random numbers with the kernel, and draws them in the same order.
"""

import math
from dataclasses import dataclass

from spnlab.engine.core.sampling import sample
from spnlab.engine.core.streams import exponential, stream, uniform
from spnlab.net.delays.families import FAMILY_NUMBERS
from spnlab.net.expression import Expr, evaluate
from spnlab.net.expression.syntax import parse


@dataclass
class Clock:
    length: float
    left: float
    born: int


class Twin:
    def __init__(self, net, seed):
        self.net, self.random = net, stream(seed)
        self.marking = dict(net.initial)
        self.clocks = {name: [] for name, transition in net.transitions.items() if transition.is_general}
        self.stopped = {name: [] for name in self.clocks}
        self.firings = 0
        self.hazard = self.new_hazard()
        self.set_clocks()

    def new_hazard(self):
        return exponential(self.random)

    def fraction(self):
        return uniform(self.random)

    def value(self, text, deadlock=False):
        return evaluate(
            text if isinstance(text, Expr) else parse(text), self.net.values | self.marking, deadlock
        )

    def degree(self, name):
        transition = self.net.transitions[name]
        if transition.guard is not None and not self.value(transition.guard):
            return 0
        if any(self.marking[place] >= self.value(weight) for place, weight in transition.inhibitors.items()):
            return 0
        weights = {place: self.value(weight) for place, weight in transition.inputs.items()}
        times = [int(self.marking[place] // weight) for place, weight in weights.items() if weight]
        if transition.servers == "infinite":
            return min(times, default=1)
        return min([int(self.value(transition.servers)), *times])

    def choose(self, weights):
        point = self.fraction() * sum(weights.values())
        for option, weight in weights.items():
            point -= weight
            if point < 0:
                return option

    def choose_if_open(self, weights):
        possible = {option: weight for option, weight in weights.items() if weight > 0}
        return self.choose(possible) if len(possible) > 1 else next(iter(possible))

    def by_priority(self, names):
        priority = {name: self.value(self.net.transitions[name].priority) for name in names}
        best = [name for name in names if priority[name] == max(priority.values())]
        weights = {name: self.value(self.net.transitions[name].weight) for name in best}
        return (
            best[0]
            if len(best) == 1
            else self.choose(weights if any(weights.values()) else dict.fromkeys(best, 1))
        )

    def draw(self, name):
        parts = self.net.transitions[name].delay.components()
        part = parts[
            self.choose({k: self.value(p.weight) for k, p in enumerate(parts)}) if len(parts) > 1 else 0
        ]
        args = [*map(self.value, part.args), 0.0, 0.0, 0.0][:4]
        length = sample(self.random, FAMILY_NUMBERS[part.family], *args, 0.0)
        return Clock(length, length, self.firings)

    def set_clocks(self):
        for name, clocks in self.clocks.items():
            transition, stopped = self.net.transitions[name], self.stopped[name]
            while len(clocks) > self.degree(name):
                if transition.cancels == "oldest":
                    stopped.append(clocks.pop(0))
                else:
                    stopped.insert(0, clocks.pop())
            if transition.memory != "age":
                stopped.clear()
            stopped.sort(key=lambda clock: clock.born)
            while len(clocks) < self.degree(name):
                clocks.append(stopped.pop(0) if stopped else self.draw(name))
            clocks.sort(key=lambda clock: clock.born)

    def immediates(self):
        untimed = {name: t for name, t in self.net.transitions.items() if t.delay is None}
        return [name for name, t in untimed.items() if self.degree(name) and self.value(t.weight) > 0]

    def rates(self):
        return {
            name: self.degree(name) * self.value(t.speed) * self.value(t.delay.components()[0].args[0])
            for name, t in self.net.transitions.items()
            if t.delay and t.delay.is_exponential
        }

    def running(self):
        speeds = {name: self.value(self.net.transitions[name].speed) for name in self.clocks}
        busy = [(name, clock) for name, clocks in self.clocks.items() for clock in clocks]
        return [(name, clock, speeds[name]) for name, clock in busy if speeds[name] > 0]

    def is_dead(self):
        return not (self.immediates() or self.running() or any(self.rates().values()))

    def race(self):
        rates, running = self.rates(), self.running()
        total = sum(rates.values())
        wait = min((clock.left / speed for _, clock, speed in running), default=math.inf)
        exponential_wins = self.hazard < wait * total
        wait = self.hazard / total if exponential_wins else wait
        for _, clock, speed in running:
            clock.left -= wait * speed
        if exponential_wins:
            winner = self.choose(rates) if len(rates) > 1 else next(iter(rates))
            self.hazard = self.new_hazard()
            return wait, winner
        self.hazard -= wait * total
        expired = [(name, clock) for name, clock, _ in running if clock.left < 1e-11]
        for _, clock in expired:
            clock.left = 0
        winner = self.by_priority(list(dict.fromkeys(name for name, _ in expired)))
        oldest = next(clock for name, clock in expired if name == winner)
        self.clocks[winner] = [clock for clock in self.clocks[winner] if clock is not oldest]
        return wait, winner

    def fire(self, name):
        transition = self.net.transitions[name]
        outcomes = transition.all_outcomes
        weights = {
            k: self.value(o.weight) * (o.guard is None or self.value(o.guard) != 0)
            for k, o in enumerate(outcomes)
        }
        outcome = outcomes[self.choose_if_open(weights)]
        arcs = [(-1, transition.inputs), (1, transition.outputs), (1, outcome.outputs)]
        changes = [
            (place, sign * self.value(weight)) for sign, listed in arcs for place, weight in listed.items()
        ]
        for place, change in changes:
            self.marking[place] += int(change)
        self.firings += 1
        self.set_clocks()

    def trace(self, firings, signals=()):
        for _ in range(firings):
            if self.is_dead():
                return
            wait, name = (0.0, self.by_priority(ready)) if (ready := self.immediates()) else self.race()
            self.fire(name)
            yield wait, name, dict(self.marking), [self.value(signal, self.is_dead()) for signal in signals]
