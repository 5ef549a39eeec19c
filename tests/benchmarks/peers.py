"""The M/D/1 queue in other simulators. Each returns its firings in a second, and the mean number of jobs."""

import random
import time
from functools import cache

LOAD = 0.72
MEAN_JOBS = LOAD + LOAD**2 / (2 * (1 - LOAD))


def with_simpy(duration):
    import simpy

    environment, draw = simpy.Environment(), random.Random(1).expovariate
    waiting, stays = simpy.Store(environment), [0, 0.0]

    def source():
        while True:
            yield environment.timeout(draw(LOAD))
            waiting.put(environment.now)

    def server():
        while True:
            arrived = yield waiting.get()
            yield environment.timeout(1)
            stays[0] += 1
            stays[1] += environment.now - arrived

    environment.process(source())
    environment.process(server())
    started = time.perf_counter()
    environment.run(duration)
    return 2 * stays[0] / (time.perf_counter() - started), stays[1] / duration


def with_cimba(duration):
    return _cimba_runner()(duration)


@cache
def _cimba_runner():
    import cimba

    class Queue(cimba.Model):
        gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1 / LOAD)
        waiting: cimba.Container
        mean_waiting: cimba.Output[float]

        @cimba.process
        def source(self):
            while True:
                cimba.hold(self.gap.next())
                self.waiting.put(1)

        @cimba.process
        def server(self):
            while True:
                self.waiting.get(1)
                cimba.hold(1.0)

        @cimba.on_end
        def finish(self):
            self.mean_waiting = self.waiting.mean_level()

    model = Queue()

    def run(duration):
        experiment = cimba.Experiment(model, window=cimba.Window(warmup=100, duration=duration), seed=1)
        started = time.perf_counter()
        results = experiment.run(workers=1)
        speed = 2 * LOAD * duration / (time.perf_counter() - started)
        return speed, LOAD + float(results[model].mean_waiting.values.mean())

    return run
