"""The public interface as plain data, so that one release can be held against another."""

import inspect
from importlib import import_module

TAUGHT = {"spnlab.check": ["check_net"], "spnlab.net.invariants": ["bounds", "invariants"]}


def parameters(function):
    """Each as its name, its kind, and its default if that is a plain value; else whether it has one."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception without its own constructor
        return []

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, int | float | str | tuple | None) else "optional"

    return [f"{each.name} {each.kind.name} {default(each.default)}" for each in found]


def methods(kind):
    public = {name: getattr(kind, name) for name in vars(kind) if not name.startswith("_")}
    return {name: member for name, member in public.items() if callable(member)}


def interface():
    """From the full name of each public function, class, method and estimator to its parameters."""
    modules = {name: import_module(name).__all__ for name in ("spnlab", "spnlab.exact")} | TAUGHT
    found = {}
    for module, names in modules.items():
        for name in names:
            member = getattr(import_module(module), name)
            found[f"{module}.{name}"] = parameters(member)
            for method, function in methods(member).items() if inspect.isclass(member) else []:
                found[f"{module}.{name}.{method}"] = parameters(function)
    estimators = import_module("spnlab.estimators")
    for name in estimators.SUMMARIES:
        found[f"estimator {name}"] = parameters(estimators.find(name).estimate)
    return found
