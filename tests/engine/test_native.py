import copy
import json
import math
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spnlab
from spnlab.engine.compile.tables import compile_net
from spnlab.engine.core import kernel as events
from spnlab.engine.core.state import new_state
from spnlab.engine.core.streams import normal, stream, uniform
from spnlab.engine.native import cache, jit, primitives
from spnlab.engine.native.struct import Ints, Struct
from spnlab.simulation.drivers import averages
from spnlab.simulation.drivers.averages import Averages, begin, run_averages
from tests.engine import short_runs

PACKAGE = Path(spnlab.__file__).parent

# Numba as a later release might be: it still works, but a method that `linking` overrides takes another argument.
CHANGED_NUMBA = """
from numba.core.codegen import CPUCodeLibrary
optimize = CPUCodeLibrary._optimize_final_module
CPUCodeLibrary._optimize_final_module = lambda self, level=3: optimize(self)
"""


def printed(program, **variables):
    root = Path(__file__).parents[2]
    done = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | variables, cwd=root, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_only_the_native_package_imports_numba_or_llvm():
    importers = {
        path.parent
        for path in PACKAGE.rglob("*.py")
        for line in path.read_text("utf-8").splitlines()
        if line.strip().startswith(("import numba", "from numba", "import llvmlite", "from llvmlite"))
    }
    assert importers == {PACKAGE / "engine" / "native"}


def test_a_routine_can_be_called_from_python():
    random, plain = stream(0), stream(0)
    first = uniform(random)
    assert 0 < first < 1 and uniform(random) != first
    assert uniform(plain) == first
    assert math.isfinite(normal(random=random))


class Words(Struct):
    items: Ints


@jit.kernel
def use_primitives(words, bits):
    primitives.copy_words(words.items, 0, words.items, 3, 2)
    room = primitives.stack_floats(2)
    room[1] = primitives.trailing_zeros(bits)
    return room[1] if primitives.likely(bits > 1) else -1.0


@pytest.mark.parametrize(("bits", "expected"), [(1, -1), (40, 3), (1 << 31, 31)])
def test_the_primitives_mean_the_same_in_python_and_compiled(bits, expected):
    for function in (use_primitives, use_primitives.py_func):
        words = Words(items=range(6))
        assert function(words, bits) == expected
        assert words.items.tolist() == [3, 4, 2, 3, 4, 5]


def run_on(tables, state):
    sums = Averages(areas=0, firings=tables.n_transitions)
    run_averages(tables, state, sums, 500)
    return sums.time


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_of_a_struct_is_independent_and_goes_on_alike(duplicate):
    tables = compile_net(short_runs.workshop()).tables
    state = new_state(tables, stream(0))
    begin(tables, state)
    run_on(tables, state)
    before = np.concatenate(state.memory())
    twin = duplicate(state)
    time = run_on(duplicate(tables), twin)
    assert (np.concatenate(state.memory()) == before).all()
    assert run_on(tables, state) == time
    assert (state.serial, twin.serial) == (1000, 1000)


def test_structs_that_share_one_still_do_in_a_deep_copy():
    tables, random = compile_net(short_runs.workshop()).tables, stream(0)
    one, other = copy.deepcopy([new_state(tables, random), new_state(tables, random)])
    assert one.random is other.random is not random


def assert_same_results(found, method):
    assert found["method"] == method
    for estimator, expected in short_runs.results().items():
        assert all(math.isfinite(number) for number in expected) and any(expected[: len(expected) // 2])
        assert found["results"][estimator] == expected, estimator


RUN_ALL = "import runpy; runpy.run_path('tests/engine/short_runs.py', run_name='__main__')"


def test_without_the_compiler_every_estimator_gives_the_same_result():
    assert_same_results(printed(RUN_ALL, NUMBA_DISABLE_JIT="1"), "interpreted")


def test_the_installed_numba_is_linked_the_quick_way():
    """If this fails after an upgrade, results are still right, but compiling is slow until `linking` is mended."""
    assert jit.METHOD == "linked"


def test_a_changed_numba_compiles_the_plain_way():
    program = """
import json
from spnlab.engine.core.streams import normal, stream
from spnlab.engine.native.jit import METHOD
print(json.dumps([METHOD, normal(stream(0))]))
"""
    assert printed(CHANGED_NUMBA + program) == ["plain", normal(stream(0))]


@pytest.mark.slow
def test_compiled_the_plain_way_every_estimator_gives_the_same_result():
    assert_same_results(printed(CHANGED_NUMBA + RUN_ALL), "plain")


def test_the_cache_goes_by_code_and_not_by_comments():
    bare = "class A:\n    x: int\ndef f(x):\n    return x + 1\n"
    worded = (
        '"""A."""\nclass A:\n    """B."""\n    x: int  # c\n\ndef f(x):\n    """D."""\n    return (x + 1)\n'
    )
    assert cache.code_of(bare) == cache.code_of(worded) != cache.code_of(bare.replace("1", "2"))


def test_the_cache_of_a_kernel_depends_on_all_that_it_calls():
    sources = cache.sources(Path(averages.__file__))
    assert Path(events.__file__) in sources
    assert {"sampling.py", "faults.py", "layout.py", "primitives.py"} <= {path.name for path in sources}
    assert "splitting.py" not in {path.name for path in sources}
