"""Claims as researchers write them. benchmarks/judge.py runs them at length, and a test runs them briefly.

Each file has a dict EXPECTED, from the name of each of its claims to "pass", "fail" or "refused".
"""

from importlib import import_module
from pkgutil import walk_packages


def claims():
    """Return each claim and its expected outcome, by "file:name"."""
    modules = (one.name for one in walk_packages(__path__, f"{__name__}.") if not one.ispkg)
    files = {file: import_module(name) for name in modules if (file := name.rpartition(".")[2])[0] != "_"}
    return {
        f"{file}:{name}": (getattr(module, name), outcome)
        for file, module in files.items()
        for name, outcome in module.EXPECTED.items()
    }
