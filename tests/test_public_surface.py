"""Every name, argument and flag that a released main offered is still there, and means the same.

``data/public-surface.json`` is what ``surface()`` gave on each released main. Add to it, but never take from it.
"""

import argparse
import dataclasses
import inspect
import json
from importlib import import_module

import cvxpy as cp
import pytest

import spt_cvx as spt
from spt_cvx import cli
from tests.cases import DATA

MODULES = ("", ".verification", ".verification.strategies", ".catalogue", ".files", ".experiments")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def parameters(function):
    """Return [name, kind, default] for each. The default is null where the argument is required."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # An exception class.
        return []
    return [[one.name, one.kind.name, None if one.default is one.empty else repr(one.default)] for one in found]


def describe(name, value):
    if not callable(value):
        return {name: {"items": [] if inspect.ismodule(value) else list(value)}}
    entries = {name: {"parameters": parameters(value)}}
    if inspect.isclass(value) and not issubclass(value, Exception):
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        for member in sorted({*dir(value), *fields} - set(dir(tuple))):
            if not member.startswith("_"):
                method = getattr(value, member, None)
                entries[f"{name}.{member}"] = {"parameters": parameters(method)} if callable(method) else {}
    return entries


def flags(command):
    commands = next(one for one in cli._parser([command])._actions if isinstance(one, argparse._SubParsersAction))
    return {
        f"spt-cvx {command} {flag}": {"takes": action.nargs, "items": list(action.choices or [])}
        for action in commands.choices[command]._actions
        for flag in action.option_strings or [action.dest]
    }


def surface():
    entries = {}
    for module in map(import_module, (f"spt_cvx{suffix}" for suffix in MODULES)):
        for name in module.__all__:
            entries |= describe(f"{module.__name__}.{name}", getattr(module, name))
    problem = cp.Problem(cp.Minimize(cp.square(cp.Variable())))
    for name, returned in (("check_point", spt.check_point(problem, 0.0)), ("solve_model", spt.solve_model(problem))):
        entries |= {f"spt_cvx.{name}().{field.name}": {} for field in dataclasses.fields(returned)}
    for command in cli._COMMANDS:
        entries |= flags(command)
    return entries


@pytest.fixture(scope="module")
def today():
    return surface()


def test_nothing_that_was_released_is_gone_or_changed(today):
    for name, released in json.loads((DATA / "public-surface.json").read_text(encoding="utf-8")).items():
        assert name in today
        assert today[name].get("takes") == released.get("takes"), name
        assert set(today[name].get("items", [])) >= set(released.get("items", [])), name
        old, new = released.get("parameters", []), today[name].get("parameters", [])
        by_position = [one for one in old if one[1] in POSITIONAL]
        assert new[: len(by_position)] == by_position, name
        assert all(one in new for one in old), name
        required = [one for one in new if one[2] is None and not one[1].startswith("VAR_")]
        assert all(one in old for one in required), f"{name} requires a new argument"
