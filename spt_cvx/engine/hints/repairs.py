"""Try small edits of a Python formula, and name the line where one mends it. The user's file is only read."""

import ast
import copy
import io
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import partial
from numbers import Number
from pathlib import Path
from types import CodeType, FrameType, FunctionType
from typing import Any, NamedTuple, cast

import numpy as np

from spt_cvx.engine.checking import JudgedSample
from spt_cvx.engine.coverage import Line, Trace
from spt_cvx.engine.hints.edits import Edits, Scope, additions, changes, further_additions, in_each_repeat
from spt_cvx.engine.hints.evidence import Evidence
from spt_cvx.engine.problem import Problem, Variables
from spt_cvx.engine.source import Source, functions_of, sources_of, standing_in
from spt_cvx.engine.survey import Hint

_MOST_EDITS, _MOST_STEPS = 8000, 4_000_000
_MOST_JUDGED = 40  # Edits in each round. Judging costs a hundred times as much as comparing with an optimum.
_MOST_LINES = 3  # One slip can often be undone in several places.
_NEAR = 1e-2  # An answer this near the optimum, relative to each entry, is worth judging.
_NOTICEABLE = 1e-4  # Of a variable's largest entry. Smaller entries are compared with this.


class _Edit(NamedTuple):
    source: Source
    old: Any
    new: ast.AST
    problem: Problem  # With the edited formula.

    @property
    def line(self) -> Line:
        return Line(self.source.code.co_filename, self.old.lineno)


class _Edited:
    """A problem whose formula runs other code, while its model, which may share a function, does not."""

    def __init__(self, problem: Problem, codes: dict[FunctionType, CodeType]) -> None:
        self._problem, self._codes = problem, codes

    def __getattr__(self, name: str) -> Any:
        return getattr(self._problem, name)

    def call(self, example: Any) -> object:
        with standing_in(self._codes), redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            return self._problem.call(example)


class _Values(Trace):
    """Also notes what kinds of number each name holds as its function ends."""

    def __init__(self) -> None:
        super().__init__()
        self.kinds: dict[tuple[str, str], frozenset[str]] = defaultdict(frozenset)

    def returning(self, frame: FrameType) -> None:
        used = {name: frame.f_globals[name] for name in frame.f_code.co_names if name in frame.f_globals}
        for name, value in (used | frame.f_locals).items():
            if kinds := _kinds_of(value):
                self.kinds[frame.f_code.co_filename, name] |= kinds


def repairs(evidence: Evidence, all_small: bool) -> Iterator[Hint]:
    """Yield a hint if one edit mends the failures."""
    # Small failures may come from an iteration's tolerance. A factor such as 1000 would then mend them, and mislead.
    rounds = (changes, additions) if all_small else (changes, additions, further_additions)
    if found := _Search(evidence).mending_edits(rounds):
        first, *others = found
        new = f"{len(evidence.close_failures)} new failures and {len(evidence.new_examples)} other new examples"
        text = f"{_place(first)} may be the slip: as `{_mended_line(first)}` it passes {new}"
        text += "".join(f"; so does {_place(one)} as `{_mended_line(one)}`" for one in others)
        yield Hint(text, fits=partial(evidence.is_mended, first.problem))


class _Search:
    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.values = evidence, _Values()
        for one in evidence.failures:
            evidence.traced(one, self.values)
        self.cleared = {line for one in evidence.passes for line in evidence.traced(one, Trace()).lines()}
        sources = [source for source in sources_of(self.values.codes) if not _leaves_traces(source)]
        self.functions = functions_of(sources) if sources else {}
        self.tried, self.most_steps = 0, evidence.steps + _MOST_STEPS

    def mending_edits(self, rounds: tuple[Edits, ...]) -> list[_Edit]:
        """Go from the likelier edits to the rarer, and stop at the first kind of which one mends the formula."""
        evidence = self.evidence
        if not self.functions:
            return []
        unedited = {one: self._problem_with(one, copy.deepcopy(one.tree)) for one in self.functions}
        if any(not one or evidence.is_mended(one, evidence.failures[0]) for one in unedited.values()):
            return []  # A file has changed since it was loaded, or the formula does not repeat itself.
        solved = [one for one in evidence.failures if evidence.optimum(one)]
        solved.sort(key=lambda one: -sum(map(np.size, evidence.optimum(one).values())))
        others: dict[object, tuple[float, _Edit]] = {}
        for edits in rounds:
            near = []
            for edit in self._edits(edits):
                reference = (solved or evidence.failures)[0]
                answer = evidence.answer_of(edit.problem, reference)
                distance = _distance(answer, evidence.optimum(reference))
                if distance < _NEAR and all(self._is_near(edit, one) for one in solved[1:]):
                    near.append(edit)
                elif (answer or not solved) and edits is not further_additions:
                    key = repr(answer) if answer else id(edit.new)
                    others.setdefault(key, (distance, edit))
            if found := self._confirmed(sorted(near, key=self._rank)):
                return found
        # The optimum may be one of several, or not be known.
        return self._confirmed([edit for _, edit in sorted(others.values(), key=lambda row: row[0])])

    def _is_near(self, edit: _Edit, one: JudgedSample) -> bool:
        return _distance(self.evidence.answer_of(edit.problem, one), self.evidence.optimum(one)) < _NEAR

    def _rank(self, edit: _Edit) -> tuple[bool, int, int]:
        """Lines that no pass ran come first, then the edits that bring the least new text, and then the shortest."""
        old, new = ast.unparse(edit.old), ast.unparse(edit.new)
        return edit.line in self.cleared, (Counter(new) - Counter(old)).total(), len(new) - len(old)

    def _confirmed(self, edits: list[_Edit]) -> list[_Edit]:
        evidence, found, judged = self.evidence, dict[Line, _Edit](), 0
        for edit in edits:
            if len(found) == _MOST_LINES or judged == _MOST_JUDGED:
                break
            if edit.line not in found:
                evidence.check_time()
                judged += 1
                if self._mends(edit.problem):
                    found[edit.line] = edit
        return list(found.values())

    def _mends(self, guess: Problem) -> bool:
        evidence, is_mended = self.evidence, partial(self.evidence.is_mended, guess)
        if not all(map(is_mended, evidence.failures)) or not evidence.close_failures:
            return False
        return all(map(is_mended, evidence.close_failures)) and evidence.spoils_nothing(guess)

    def _edits(self, edits: Edits) -> Iterator[_Edit]:
        ran = self.values.lines()
        for source in self.functions:
            tree, scope, file = copy.deepcopy(source.tree), self._scope(source), source.code.co_filename
            for old, put, is_called in list(_places(tree)):
                lines = range(old.lineno, old.end_lineno + 1)
                if (is_called and edits is not changes) or not any(Line(file, number) in ran for number in lines):
                    continue
                for new in [*edits(old, scope), *in_each_repeat(edits, old, scope)]:
                    self.evidence.check_time()
                    if self.tried == _MOST_EDITS or self.evidence.steps > self.most_steps:
                        return
                    self.tried += 1
                    put(_located(new, old))
                    problem = self._problem_with(source, tree)
                    put(old)
                    if problem:
                        yield _Edit(source, old, new, problem)

    def _scope(self, source: Source) -> Scope:
        """A formula may have lost an input altogether, so its arguments count though it does not use them."""
        nodes, file = list(ast.walk(source.tree)), source.code.co_filename
        names = [one.id for one in nodes if isinstance(one, ast.Name)]
        names += [one.arg for one in nodes if isinstance(one, ast.arg)]
        kinds = {name: self.values.kinds[file, name] for name in names if (file, name) in self.values.kinds}
        known = next((one.__globals__ for one in self.functions[source]), {})
        return Scope(kinds, [name for name, value in known.items() if callable(value)])

    def _problem_with(self, source: Source, tree: Any) -> Problem | None:
        functions = self.functions[source]
        lacks_numpy = not any(one.__globals__.get("np") is np for one in functions)
        with suppress(SyntaxError, ValueError, TypeError):  # Not every edit is Python.
            code = source.compiled(tree, "import numpy as np" if lacks_numpy else "")
            return cast(Problem, _Edited(self.evidence.problem, dict.fromkeys(functions, code)))
        return None


def _kinds_of(value: object) -> frozenset[str]:
    if isinstance(value, list | tuple) and value and all(isinstance(item, Number) for item in value):
        value = np.array(value)
    if not isinstance(value, Number | np.ndarray) or (array := np.asarray(value)).dtype.kind not in "biufc":
        return frozenset()
    shape = ["vector"] if array.ndim == 1 else ["matrix"] if array.ndim else []
    return frozenset(["number", *{"c": ["complex"], "f": ["real"]}.get(array.dtype.kind, []), *shape])


def _leaves_traces(source: Source) -> bool:
    """Return whether a function stores into something that outlives its call, which an edit could leave wrong."""
    own = {*source.code.co_varnames, *source.code.co_cellvars} - {"self"}
    for node in ast.walk(source.tree):
        if isinstance(node, ast.Global):
            return True
        if isinstance(node, ast.Subscript | ast.Attribute) and isinstance(node.ctx, ast.Store):
            holder = next((one.id for one in ast.walk(node.value) if isinstance(one, ast.Name)), "")
            if holder not in own and (holder == "self" or holder in (*source.code.co_names, *source.code.co_freevars)):
                return True
    return False


def _places(node: Any) -> Iterator[tuple[Any, Callable[[Any], None], bool]]:
    """Yield each node that computes something, with the way to put another in its place, and whether it is called."""
    for field, value in ast.iter_fields(node):
        is_signature = isinstance(node, ast.FunctionDef | ast.Lambda) and field != "body"
        for place, child in enumerate(value if isinstance(value, list) else [value]):
            is_message = isinstance(child, ast.Raise | ast.Assert | ast.JoinedStr) or field == "annotation"
            is_effect = isinstance(child, ast.Expr) and not _is_method_of_a_list(child.value)
            if not isinstance(child, ast.AST) or is_signature or is_message or is_effect:
                continue
            if isinstance(child, ast.expr | ast.stmt):
                put = partial(value.__setitem__, place) if isinstance(value, list) else partial(setattr, node, field)
                yield child, put, field == "func"
            yield from _places(child)


def _is_method_of_a_list(node: ast.expr) -> bool:
    """Any other call whose value is dropped is made for its effect, such as printing or saving, and is left alone."""
    return isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("append", "sort", "insert", "pop")


def _located(new: ast.AST, old: ast.AST) -> ast.AST:
    return ast.fix_missing_locations(ast.copy_location(copy.copy(new), old))


def _distance(answer: Variables | None, optimum: Variables) -> float:
    """Magnitudes are compared, since a sign or a phase is often free."""
    if not answer or not set(answer) <= set(optimum):
        return math.inf
    shares = [0.0]
    for name, value in answer.items():
        ours, best = abs(value), abs(optimum[name])
        size = np.maximum(np.maximum(ours, best), _NOTICEABLE * np.max(best, initial=0))
        shares.append(np.max(np.where(ours == best, 0, abs(ours - best) / size), initial=0))
    return float(np.nan_to_num(np.max(shares), nan=math.inf))


def _place(edit: _Edit) -> str:
    return f"line {edit.line.number} of {Path(edit.line.file).name}"


def _mended_line(edit: _Edit) -> str:
    """Return the user's own line around the new text, which gets brackets only if it needs them."""
    old, lines = edit.old, [line.encode() for line in edit.source.lines]  # Columns count bytes.
    before, after = lines[old.lineno - 1][: old.col_offset].decode(), lines[old.end_lineno - 1][old.end_col_offset :]
    text = ast.unparse(edit.new)

    def meaning(middle: str) -> str:
        whole = [
            *edit.source.lines[: old.lineno - 1],
            before,
            middle,
            after.decode(),
            *edit.source.lines[old.end_lineno :],
        ]
        with suppress(SyntaxError):
            return ast.dump(ast.parse("".join(whole)))
        return ""

    if isinstance(old, ast.expr) and meaning(f"({text})") not in ("", meaning(text)):
        text = f"({text})"
    return f"{before}{text}{after.decode()}".split("  #")[0].strip()
