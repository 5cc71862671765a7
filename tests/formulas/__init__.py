"""Claims as researchers write them. benchmarks/judge.py runs them at length, and a test runs them briefly.

Each file has a dict EXPECTED, from the name of each of its claims to "pass", "fail" or "refused".
"""

from importlib import import_module
from pkgutil import iter_modules


def claims():
    """Return each claim and its expected outcome, by "file:name"."""
    files = {one.name: import_module(f"{__name__}.{one.name}") for one in iter_modules(__path__) if one.name[0] != "_"}
    return {
        f"{file}:{name}": (getattr(module, name), outcome)
        for file, module in files.items()
        for name, outcome in module.EXPECTED.items()
    }
