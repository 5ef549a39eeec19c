import statistics

import pytest

ROUNDS = 3


@pytest.fixture
def speed_ratio(benchmark):
    """The median ratio of two speeds, each measured in turn, so that both meet the same machine."""

    def compare(first, second):
        pairs = []
        benchmark.pedantic(lambda: pairs.append((first(), second())), rounds=ROUNDS)
        ratio = statistics.median(a / b for a, b in pairs)
        millions = [round(statistics.median(speeds) / 1e6, 2) for speeds in zip(*pairs, strict=True)]
        benchmark.extra_info |= {"ratio": ratio, "million_firings_a_second": millions}
        return ratio

    return compare


def pytest_terminal_summary(terminalreporter, config):
    terminalreporter.section("figures")
    for result in config._benchmarksession.benchmarks:
        figures = (
            f"{k} = {v:.3g}" if isinstance(v, float) else f"{k} = {v}" for k, v in result.extra_info.items()
        )
        terminalreporter.line(f"{result.name}: {', '.join(figures)}")
