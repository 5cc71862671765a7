"""The source of the user's functions, and a way to run them for a moment with other code. No file is written."""

import ast
import gc
import linecache
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from types import CodeType, FunctionType

Definition = ast.FunctionDef | ast.Lambda
_lock = threading.RLock()


@dataclass(eq=False)
class Source:
    """One function that ran: its code, its file's lines, and its syntax tree, which is shared: change only a copy."""

    code: CodeType
    lines: list[str]
    tree: Definition

    def compiled(self, tree: Definition, first_line: str = "") -> CodeType:
        """Return code for the tree that can stand in for the function's own, as it has the same free variables."""
        free = ", ".join(self.code.co_freevars)
        declared = f"nonlocal {free}" if free else "pass"
        outer = ast.parse(f"def outer({free}):\n def inner(): {declared}; {first_line}")
        inner = outer.body[0].body[0]  # type: ignore[attr-defined]
        body = tree.body if isinstance(tree.body, list) else [ast.copy_location(ast.Return(tree.body), tree.body)]
        inner.args, inner.body = tree.args, [*inner.body, *body]
        module = compile(outer, self.code.co_filename, "exec", dont_inherit=True)
        (enclosing,) = _inner_codes(module)
        return _inner_codes(enclosing)[-1]


def sources_of(codes: Iterable[CodeType]) -> list[Source]:
    """Return the source of each function that has one. A function inside another of them is a part of that one."""
    codes = list(codes)
    inner = {id(one) for code in codes for one in _all_inner_codes(code)}
    return [source for code in codes if id(code) not in inner and (source := _source_of(code))]


def functions_of(sources: Iterable[Source]) -> dict[Source, list[FunctionType]]:
    """Find the functions that have this code. They may be behind any wrapper, so the collector is asked."""
    sources = list(sources)
    alive = [one for one in gc.get_referrers(*(source.code for source in sources)) if isinstance(one, FunctionType)]
    return {source: [one for one in alive if one.__code__ is source.code] for source in sources}


@contextmanager
def standing_in(codes: Mapping[FunctionType, CodeType]) -> Iterator[None]:
    """Give functions other code until the block ends."""
    with _lock:
        own = {function: function.__code__ for function in codes}
        try:
            for function, code in codes.items():
                function.__code__ = code
            yield
        finally:
            for function, code in own.items():
                function.__code__ = code


def _inner_codes(code: CodeType) -> list[CodeType]:
    return [one for one in code.co_consts if isinstance(one, CodeType)]


def _all_inner_codes(code: CodeType) -> Iterator[CodeType]:
    for one in _inner_codes(code):
        yield one
        yield from _all_inner_codes(one)


def _source_of(code: CodeType) -> Source | None:
    linecache.checkcache(code.co_filename)
    lines = linecache.getlines(code.co_filename)  # It also holds a notebook's cells.
    # Where the instructions are tells apart two lambdas on one line.
    spans = [(line, column) for line, _, column, end in code.co_positions() if line and column is not None and end]

    def is_it(node: Definition) -> bool:
        if isinstance(node, ast.FunctionDef):
            return node.name == code.co_name
        start, end = (node.body.lineno, node.body.col_offset), (node.body.end_lineno, node.body.end_col_offset)
        return code.co_name == "<lambda>" and all(start <= span <= end for span in spans)

    found = [node for node in _definitions("".join(lines)).get(code.co_firstlineno, ()) if is_it(node)]
    return Source(code, lines, found[-1]) if found else None


@lru_cache(maxsize=8)
def _definitions(text: str) -> dict[int, list[Definition]]:
    """Return the functions of a file by their first line, which is that of a decorator if they have one."""
    try:
        nodes = ast.walk(ast.parse(text))
    except (SyntaxError, ValueError):
        return {}
    found: dict[int, list[Definition]] = {}
    for node in nodes:
        if isinstance(node, Definition):
            found.setdefault(min(one.lineno for one in (node, *getattr(node, "decorator_list", ()))), []).append(node)
    return found
