"""The small edits that undo common slips, for one node of a function's syntax tree."""

import ast
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy, deepcopy
from functools import lru_cache
from itertools import combinations
from typing import Any, NamedTuple

# Functions, methods and attributes that are taken for each other.
_ALIKE = [
    "min max sum mean prod cumsum abs sort",
    "minimum maximum",
    "fmin fmax",
    "amin amax",
    "argmin argmax",
    "floor ceil round",
    "log log2 log10 log1p",
    "exp exp2 expm1",
    "exp log",
    "sin cos tan",
    "sqrt cbrt square",
    "real imag",
    "sort argsort",
    "eig eigh",
    "eigvals eigvalsh",
    "inv pinv",
    "det trace",
    "any all",
    "dot vdot outer",
    "triu tril",
    "zeros ones",
    "zeros_like ones_like",
    "erf erfc",
]
_BUILT_IN = ("min", "max", "sum", "abs", "round", "any", "all")
_OPERATORS: list[list[type[ast.AST]]] = [
    [ast.Add, ast.Sub, ast.Mult, ast.Div],
    [ast.Mult, ast.MatMult],
    [ast.Div, ast.FloorDiv],
    [ast.BitAnd, ast.BitOr],
    [ast.And, ast.Or],
    [ast.Lt, ast.LtE, ast.Gt, ast.GtE],
    [ast.Eq, ast.NotEq],
]

# What may have been left out around a value `_`, by its kind. Each form reads as it will be shown.
_AROUND = {
    "number": "-_; _ + 1; _ - 1; 2 * _; _ / 2; _ ** 2; np.sqrt(_); 1 / _; _ * np.log(2); _ / np.log(2); np.abs(_)",
    "real": "np.maximum(_, 0); np.minimum(_, 1); 1 - _",
    "complex": "np.conj(_); np.real(_)",
    "vector": "_[::-1]; np.sort(_); np.sort(_)[::-1]; np.sum(_); _ / np.sum(_); _ / np.linalg.norm(_)",
    "matrix": "_.T; _.conj().T; np.linalg.inv(_)",
}
_RARELY_AROUND = "_ / 1000; 8 * _; _ / 8; np.pi * _; _ / np.pi; _ / np.e; np.log(_); np.exp(_); np.cbrt(_)"
_WITH_A_NAME = "_ * {0}; _ / {0}; _ + {0}; _ - {0}; np.minimum(_, {0}); np.maximum(_, {0})"
_WITH_A_LENGTH = "_ * len({0}); _ / len({0})"


class Scope(NamedTuple):
    """What the names hold that an edit may use: for each, its kinds among the keys of ``_AROUND``."""

    kinds: Mapping[str, frozenset[str]]
    functions: Sequence[str]

    def kinds_in(self, node: ast.AST) -> frozenset[str]:
        """Return the kinds that an expression may have. It has none unless it is made from numbers."""
        return frozenset().union(*(self.kinds.get(one.id, ()) for one in ast.walk(node) if isinstance(one, ast.Name)))


Edits = Callable[[ast.AST, Scope], Iterator[ast.AST]]


def changes(node: ast.AST, scope: Scope) -> Iterator[ast.AST]:
    """Yield what a node may have been meant to be, with nothing added."""
    match node:
        case ast.Constant(bool() as truth):
            yield ast.Constant(not truth)
        case ast.Constant(int() | float() as number):
            yield from map(_number, _other_numbers(number))
            yield from map(_parsed, scope.kinds)
        case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as number)):
            yield from map(_number, _other_numbers(-number))
        case ast.List([first, second]) | ast.Tuple([first, second]):
            yield _with(node, elts=[second, first])
        case ast.Name(name, ast.Load()):
            others = scope.kinds if name in scope.kinds else (*_BUILT_IN, *scope.functions)
            yield from (_parsed(one) for one in others if one != name and (name in scope.kinds or one in _alike(name)))
        case ast.Attribute(value, name, ast.Load()):
            yield from (_with(node, attr=other) for other in _alike(name))
            yield from [value, _around("np.abs(_)", value)] if scope.kinds_in(value) else ()
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.BinOp():
            yield from _other_arithmetic(node)
        case ast.BoolOp(op, values):
            yield from (_with(node, op=other) for other in _other_operators(op))
            yield from values
        case ast.AugAssign(op=op):
            yield from (_with(node, op=other) for other in _other_operators(op))
        case ast.Compare(ops=ops):
            for place, comparison in enumerate(ops):
                yield from (
                    _with(node, ops=[*ops[:place], new, *ops[place + 1 :]]) for new in _other_operators(comparison)
                )
        case ast.IfExp(_, body, orelse):
            yield _with(node, body=orelse, orelse=body)
        case ast.Call() if scope.kinds_in(node):
            yield from _other_calls(node)
        case ast.Subscript(value, index) if scope.kinds_in(value):
            yield from (_with(node, slice=other) for other in _other_indices(index))
            yield from [value] if isinstance(node.ctx, ast.Load) else ()
    if isinstance(node, ast.Assign | ast.AugAssign | ast.Return | ast.Compare | ast.Tuple | ast.Call):
        yield from _with_names_swapped(node, scope)


def additions(node: ast.AST, scope: Scope) -> Iterator[ast.AST]:
    """Yield a value with a sign, a root, a conjugate or the like put around it."""
    for kind, forms in _AROUND.items():
        if kind in _kinds_of_value(node, scope):
            yield from (_around(form, node) for form in forms.split("; "))


def further_additions(node: ast.AST, scope: Scope) -> Iterator[ast.AST]:
    """Yield a value with another name, or a rarer factor, joined to it."""
    if _kinds_of_value(node, scope):
        forms = [_WITH_A_NAME.format(name) for name in scope.kinds]
        forms += [_WITH_A_LENGTH.format(name) for name, kinds in scope.kinds.items() if "vector" in kinds][:1]
        # As a length, a thousandfold value could fill the memory.
        is_length = scope.kinds_in(node) <= {"number"} or re.search(r"len\(|\.shape|\.size", ast.unparse(node))
        forms += [] if is_length else ["1000 * _"]
        yield from (_around(form, node) for form in "; ".join([*forms, _RARELY_AROUND]).split("; "))


def in_each_repeat(edits: Edits, node: ast.AST, scope: Scope) -> Iterator[ast.AST]:
    """Yield a statement with one edit made wherever an expression repeats in it, as in ``w / w.sum()``."""
    if not isinstance(node, ast.Assign | ast.AugAssign | ast.Return) or not node.value:
        return
    repeats = defaultdict(list)
    for one in ast.walk(node.value):
        if isinstance(one, ast.expr):
            repeats[ast.dump(one)].append(one)
    for same in (same for same in repeats.values() if len(same) > 1):
        yield from (_replaced(node, same, new) for new in edits(same[0], scope))


def _replaced(node: Any, old: list[Any], new: ast.AST) -> Any:
    """Return a tree with ``new`` in place of each of the old nodes. The given tree stays as it is."""
    if isinstance(node, list):
        return [_replaced(one, old, new) for one in node]
    if not isinstance(node, ast.AST):
        return node
    return new if node in old else _with(node, **{key: _replaced(one, old, new) for key, one in ast.iter_fields(node)})


def _kinds_of_value(node: ast.AST, scope: Scope) -> frozenset[str]:
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        return frozenset(["number"])
    is_value = isinstance(
        node, ast.Name | ast.BinOp | ast.UnaryOp | ast.Call | ast.Subscript | ast.Attribute | ast.IfExp
    )
    return scope.kinds_in(node) if is_value and not isinstance(getattr(node, "ctx", None), ast.Store) else frozenset()


def _other_numbers(number: float) -> list[float]:
    others = [-number, number + 1, number - 1, 0, 1, 2, 0.5, 2 * number, number / 2, 10 * number, number / 10]
    others += [1 / number] if number else [-1]
    others += [3, 4] if isinstance(number, int) else [1000 * number, number / 1000]
    return [other for other in dict.fromkeys(others) if other != number]


def _other_arithmetic(node: ast.BinOp) -> Iterator[ast.AST]:
    left, op, right = node.left, node.op, node.right
    yield from (_with(node, op=other) for other in _other_operators(op))
    yield from (left, right)
    if isinstance(op, ast.Sub | ast.Div | ast.MatMult):
        yield ast.BinOp(right, op, left)
    if isinstance(op, ast.Pow | ast.BitXor):
        yield ast.BinOp(left, ast.Mult() if isinstance(op, ast.Pow) else ast.Pow(), right)
        yield _around("np.exp(_)", right)
    if isinstance(op, ast.Mult) and isinstance(right, ast.Constant) and right.value in (2, 3):
        yield ast.BinOp(left, ast.Pow(), right)
    # A bracket in the wrong place.
    match left:
        case ast.BinOp(first, inner, second):
            yield ast.BinOp(first, inner, ast.BinOp(second, op, right))
        case ast.UnaryOp(sign, operand):
            yield ast.UnaryOp(sign, ast.BinOp(operand, op, right))
        case ast.Call(args=[first, *others]):
            yield _with(left, args=[ast.BinOp(first, op, right), *others])
    match right:
        case ast.BinOp(first, inner, second):
            yield ast.BinOp(ast.BinOp(left, op, first), inner, second)
        case ast.Call(args=[first, *others]):
            yield _with(right, args=[ast.BinOp(left, op, first), *others])


def _other_calls(node: ast.Call) -> Iterator[ast.AST]:
    arguments, keywords = node.args, node.keywords
    name = getattr(node.func, "attr", None) or getattr(node.func, "id", "")
    yield from (one for one in arguments if not isinstance(one, ast.Starred))
    yield from [node.func.value] if isinstance(node.func, ast.Attribute) and not arguments else ()
    for one, other in combinations(range(len(arguments)), 2):
        swapped = list(arguments)
        swapped[one], swapped[other] = arguments[other], arguments[one]
        yield _with(node, args=swapped)
    for keyword in keywords:
        yield _with(node, keywords=[one for one in keywords if one is not keyword])
    match arguments:
        case [ast.BinOp(left, op, right), *others]:  # A bracket in the wrong place.
            yield ast.BinOp(_with(node, args=[left, *others]), op, right)
            yield ast.BinOp(left, op, _with(node, args=[right, *others]))
    if name == "lambertw" and len(arguments) == 1 and not keywords:
        yield _with(node, args=[*arguments, _number(-1)])
    if name in ("sum", "mean", "min", "max", "norm") and not keywords:
        yield from (_with(node, keywords=[ast.keyword("axis", _number(axis))]) for axis in (0, 1))
    if name in ("sorted", "sort", "argsort"):
        yield _around("_[::-1]", node)


def _other_indices(index: ast.expr) -> Iterator[ast.expr]:
    """A single index is a value, and so is edited as one."""
    if isinstance(index, ast.Slice):
        yield from (_with(index, lower=one) for one in (None, _number(1)))
        yield from (_with(index, upper=one) for one in (None, _number(-1)))
        yield ast.Slice(index.upper, index.lower, index.step)


def _with_names_swapped(node: ast.AST, scope: Scope) -> Iterator[ast.AST]:
    names = dict.fromkeys(one.id for one in ast.walk(node) if isinstance(one, ast.Name) and one.id in scope.kinds)
    for first, second in combinations(names, 2):
        swapped = deepcopy(node)
        for one in ast.walk(swapped):
            if isinstance(one, ast.Name):
                one.id = {first: second, second: first}.get(one.id, one.id)
        yield swapped


def _alike(name: str) -> list[str]:
    return [other for family in map(str.split, _ALIKE) if name in family for other in family if other != name]


def _other_operators(op: ast.AST) -> list[Any]:
    return [other() for family in _OPERATORS if type(op) in family for other in family if other is not type(op)]


def _with(node: Any, **fields: Any) -> Any:
    changed = copy(node)
    vars(changed).update(fields)
    return changed


def _number(number: float) -> ast.expr:
    return _parsed(f"{number:.12g}")


@lru_cache(maxsize=4096)
def _parsed(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def _around(form: str, value: ast.AST) -> ast.AST:
    tree = _parsed(form)
    return _replaced(tree, [one for one in ast.walk(tree) if isinstance(one, ast.Name) and one.id == "_"], value)
