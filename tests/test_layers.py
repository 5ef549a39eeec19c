"""Data flows one way: a package imports only from those before it."""

import ast
import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import spnlab

ORDER = [
    "errors",
    "atomic",
    "shipped",
    "answers",
    "budget",
    "net",
    "models",
    "formats",
    "engine",
    "exact",
    "simulation",
    "estimators",
    "check",
    "conf",
    "lab",
    "decisions",
    "testbed",
    "studies",
    "report",
    "cli",
]
PARTS = {
    "engine": ["native", "compile", "core", "lock_step"],
    "exact": ["graph", "algebra", "linear", "process"],
    "simulation": ["drivers", "checks"],
    "lab": ["config", "store", "sweep"],
}
PUBLIC = ("_replace", "_asdict", "_target_")  # of a NamedTuple, and a key of Hydra's configs
ROOT = Path(spnlab.__file__).parent


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_every_package_has_its_place():
    found = {path.relative_to(ROOT).parts[0].removesuffix(".py") for path in ROOT.rglob("*.py")}
    assert found - {"__init__", "__main__"} == set(ORDER)


@pytest.mark.parametrize("layer", ORDER)
def test_a_package_imports_only_from_those_before_it(layer):
    allowed = {*ORDER[: ORDER.index(layer) + 1], "__version__"}
    wrong = [
        f"{path.relative_to(ROOT)}: {name}"
        for path in [*ROOT.glob(f"{layer}.py"), *ROOT.glob(f"{layer}/**/*.py")]
        for name in imported(path)
        if name.startswith("spnlab.") and name.split(".")[1] not in allowed
    ]
    assert not wrong


def module_name(path):
    return ".".join(["spnlab", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(".__init__")


def imports_by_file():
    """For each module, the modules of spnlab that it imports from, at any time."""
    paths = {module_name(path): path for path in ROOT.rglob("*.py")}
    found = {}
    for module, path in paths.items():
        sources = {name if name in paths else name.rpartition(".")[0] for name in imported(path)}
        found[module] = (sources & set(paths)) - {module, "spnlab"}
    return found


def circle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_files_import_each_other_in_a_circle():
    assert circle_in({"a": {"b"}, "b": {"c"}, "c": {"a"}})
    assert circle_in(imports_by_file()) is None


@pytest.mark.parametrize("package", PARTS)
def test_the_parts_of_a_package_are_in_order_too(package):
    def rank(module):
        _, top, part, *_ = [*module.split("."), "", ""]
        return PARTS[package].index(part) if top == package and part in PARTS[package] else None

    wrong = [
        f"{module}: {source}"
        for module, sources in imports_by_file().items()
        for source in sources
        if rank(module) is not None and rank(source) is not None and rank(source) > rank(module)
    ]
    assert not wrong


def test_a_class_name_has_one_meaning():
    trees = [ast.parse(path.read_text("utf-8")) for path in ROOT.rglob("*.py")]
    counts = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def private_parts_of_hydra(path):
    """Private imports and, in a file that deals with Hydra, tracebacks and others' private attributes."""
    names = [name for name in imported(path) if name.startswith(("hydra", "omegaconf", "submitit"))]
    found = [name for name in names if re.search(r"\._|basecontainer", name)]
    if names or path.is_relative_to(ROOT / "lab"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
                is_private = re.match(r"_[a-z]", node.attr) and node.attr not in PUBLIC
                if is_private or node.attr in ("__traceback__", "tb_frame", "f_locals"):
                    found.append(node.attr)
    return found


def test_one_file_touches_the_private_parts_of_hydra():
    found = {
        module_name(path): parts for path in ROOT.rglob("*.py") if (parts := private_parts_of_hydra(path))
    }
    assert {"hydra._internal.hydra.Hydra", "_instances", "__traceback__"} <= set(
        found.pop("spnlab.lab.config.internals")
    )
    assert not found
