"""api.md: the signature and docstring of every public name."""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from textwrap import dedent, fill
from typing import Any

from spt_cvx.support.numerals import rounded

MODULES = (
    "spt_cvx",
    "spt_cvx.verification",
    "spt_cvx.verification.strategies",
    "spt_cvx.catalogue",
    "spt_cvx.files",
    "spt_cvx.experiments",
)
NOTICE = "<!-- Written from the code by `python -m docs.make`. -->"
_INTRODUCTION = """\
# API reference

Every public name, under the first module that offers it. The other pages write `import spt_cvx as spt`.
The [glossary](glossary.md) explains the terms, and [the mathematics](mathematics.md) the symbols of trading."""
_HEADED = re.compile(r"(Args|Attributes|Raises|Returns|Yields):\n")


def wrapped(text: str, **indents: str) -> str:
    return fill(" ".join(text.split()), 120, break_on_hyphens=False, break_long_words=False, **indents)


def page() -> str:
    index, sections, seen = ["| Module | Names |", "|---|---|"], [], {}
    for module in map(import_module, MODULES):
        sections += [f"## Module {module.__name__}", *_paragraphs(module.__doc__)]
        links = []
        for name in sorted(module.__all__, key=lambda name: name != getattr(getattr(module, name), "__name__", name)):
            value = getattr(module, name)
            if inspect.ismodule(value):
                continue
            if id(value) not in seen:
                seen[id(value)] = name
                sections += _section(name, value)
            links.append(f"[`{name}`](#{seen[id(value)].lower()})")
        index.append(f"| `{module.__name__}` | {', '.join(links)} |")
    return "\n\n".join([f"{NOTICE}\n{_INTRODUCTION}", "\n".join(index), *sections]) + "\n"


def _section(name: str, value: Any) -> Iterator[str]:
    yield f"### {name}"
    if not callable(value):
        yield wrapped(f"A {type(value).__name__} of these names: {', '.join(f'`{key}`' for key in value)}.")
        return
    if not (inspect.isclass(value) and issubclass(value, Exception)):
        yield wrapped(f"`{name}{_arguments(value)}`")
    yield from _paragraphs(inspect.getdoc(value))
    if inspect.isclass(value) and (members := list(_members(value))):
        yield "Methods and properties:\n\n" + "\n".join(members)


def _arguments(function: Any) -> str:
    """Annotations are left out, since their text changes with the versions of Python and NumPy."""
    takes = inspect.signature(function)
    bare = [
        one.replace(
            annotation=one.empty, default=rounded(one.default, 6) if type(one.default) is float else one.default
        )
        for name, one in takes.parameters.items()
        if name not in ("self", "cls") and name[0] != "_"
    ]
    return str(takes.replace(parameters=bare, return_annotation=takes.empty))


def _members(kind: type) -> Iterator[str]:
    own = {name: one for base in kind.__mro__[::-1] if "spt_cvx" in base.__module__ for name, one in vars(base).items()}
    for name, member in own.items():
        function = getattr(member, "fget", None) or getattr(member, "func", None) or getattr(member, "__func__", member)
        if name[0] != "_" and inspect.isfunction(function) and function.__doc__:
            called = _arguments(function) if callable(getattr(kind, name)) else ""
            first, *rest = _paragraphs(inspect.getdoc(function))
            yield _item(name + called, first) + "".join("\n\n" + re.sub(r"(?m)^(?=.)", "  ", part) for part in rest)


def _item(name: str, text: str) -> str:
    return wrapped(f"`{name}`: {text}", initial_indent="- ", subsequent_indent="  ")


def _paragraphs(docstring: str | None) -> Iterator[str]:
    for part in (docstring or "").replace("``", "`").split("\n\n"):
        heading = _HEADED.match(part)
        if not heading:
            yield part if part.startswith("    ") else wrapped(part)
        elif heading[1] in ("Returns", "Yields"):
            yield wrapped(part)
        else:
            items = [item.partition(": ") for item in re.split(r"\n(?=\S)", dedent(part[heading.end() :]))]
            title = heading[1].replace("Args", "Arguments")
            yield f"{title}:\n\n" + "\n".join(_item(name, text) for name, _, text in items)
