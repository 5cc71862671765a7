"""A model as real scalars: affine forms of variables and of nodes, each node a function of earlier forms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from flint import arb

from .numbers import ONE, ZERO, Array

if TYPE_CHECKING:
    from .functions import Function

CONSTANT = 0  # The index of the number 1, whose coefficient is a form's constant.


class Form:
    """A sum of coefficient × entry, where an entry is 1, a variable or a node. Never changed once made."""

    __slots__ = ("terms",)

    def __init__(self, terms: dict[int, arb]) -> None:
        self.terms = terms

    @staticmethod
    def of(value: "Form | float | arb") -> "Form":
        if isinstance(value, Form):
            return value
        number = arb(value)
        return Form({} if number.is_zero() else {CONSTANT: number})

    @staticmethod
    def entry(index: int) -> "Form":
        return Form({index: ONE})

    @property
    def constant(self) -> arb:
        return self.terms.get(CONSTANT, ZERO)

    @property
    def is_constant(self) -> bool:
        return len(self.terms) == (CONSTANT in self.terms)

    def varying(self) -> dict[int, arb]:
        """Return the terms without the constant."""
        return {index: coefficient for index, coefficient in self.terms.items() if index != CONSTANT}

    def __add__(self, other: Any) -> "Form":
        return total((self, Form.of(other)))

    __radd__ = __add__

    def __neg__(self) -> "Form":
        return Form({index: -coefficient for index, coefficient in self.terms.items()})

    def __sub__(self, other: Any) -> "Form":
        return self + -other

    def __rsub__(self, other: Any) -> "Form":
        return -self + other

    def __mul__(self, factor: "float | arb") -> "Form":
        number = arb(factor)
        return Form({} if number.is_zero() else {index: value * number for index, value in self.terms.items()})

    __rmul__ = __mul__

    def ratio_to(self, other: "Form") -> arb | None:
        """Return k if this form is k times the other."""
        if not self.terms or self.terms.keys() != other.terms.keys():
            return None
        first, *rest = (value / other.terms[index] for index, value in self.terms.items())
        return first if all(first.overlaps(ratio) for ratio in rest) else None

    def at(self, entries: Any) -> arb:
        return sum((coefficient * entries[index] for index, coefficient in self.terms.items()), ZERO).mid()


def total(forms: Iterable[Form]) -> Form:
    terms: dict[int, arb] = {}
    for form in forms:
        for index, coefficient in form.terms.items():
            if index not in terms:
                terms[index] = coefficient
            elif (both := terms[index] + coefficient).contains(ZERO):
                del terms[index]
            else:
                terms[index] = both
    return Form(terms)


class Node(NamedTuple):
    function: "Function"
    arguments: tuple[Form, ...]
    written: Any  # The CVXPY expression that it comes from.


@dataclass
class Block:
    """Forms that must be at least 0, equal 0, make a positive semidefinite matrix, or lie in the second-order cone.

    Attributes:
        origin: a ``constraint`` of the user's, a ``bound`` or another ``attribute`` of a variable, a function's
            ``domain``, or the ``lift`` that stands for a kink.
        name: what a message calls it.
        entries: for each form, its index in the constraint as written.
        sides: for each form, the two sides as written, of which it is the first less the second.
        is_hermitian: whether the matrix is [[A, −B], [B, A]], which stands for A + jB.
    """

    kind: Literal[">=", "==", "psd", "soc"]
    forms: list[Form]
    origin: Literal["constraint", "bound", "attribute", "domain", "lift"]
    name: str = ""
    shape: tuple[int, ...] = ()
    entries: Sequence[int] | Array = ()
    sides: Sequence[tuple[Form, Form]] = ()
    constraint: Any = None
    is_hermitian: bool = False

    @property
    def order(self) -> int:
        return round(len(self.forms) ** 0.5)


@dataclass
class Graph:
    """Minimise ``objective`` subject to ``blocks``. In ``nodes``, None marks the number 1 and each variable.

    A node in ``lifted`` is a variable too, and its function gives only its least value.
    """

    nodes: list[Node | None] = field(default_factory=lambda: [None])
    objective: Form = field(default_factory=lambda: Form({}))
    blocks: list[Block] = field(default_factory=list)
    lifted: set[int] = field(default_factory=set)
    owners: dict[int, int] = field(default_factory=dict)  # for each coordinate of a variable, the variable's first
    positive: set[int] = field(default_factory=set)  # the variables that are declared never to be 0

    def copy(self) -> "Graph":
        return Graph(list(self.nodes), self.objective, list(self.blocks), set(self.lifted), self.owners, self.positive)

    def variable(self) -> Form:
        self.nodes.append(None)
        return Form.entry(len(self.nodes) - 1)

    def apply(self, function: "Function", arguments: Sequence[Form], written: Any = None) -> Form:
        if all(argument.is_constant for argument in arguments):
            return Form.of(function.limit(np.array([[argument.constant.mid() for argument in arguments]]))[0])
        self.nodes.append(Node(function, tuple(arguments), written))
        return Form.entry(len(self.nodes) - 1)

    def sole_node(self, form: Form) -> tuple[arb, Node] | None:
        """Return k and the node if the form is k times one node."""
        if len(form.terms) == 1:
            ((index, coefficient),) = form.terms.items()
            if node := self.nodes[index]:
                return coefficient, node
        return None

    def used(self, forms: Iterable[Form] | None = None) -> list[int]:
        """Return the indices that these forms, or the whole model, depend on. Nodes come after their arguments."""
        if forms is None:
            forms = [self.objective, *(form for block in self.blocks for form in block.forms)]
        found = set().union(*(form.terms for form in forms))
        for index in range(len(self.nodes) - 1, 0, -1):
            if index in found and (node := self.nodes[index]):
                found.update(*(argument.terms for argument in node.arguments))
        return sorted(found - {CONSTANT})

    def bounds(self) -> dict[int, tuple[float, float]]:
        """Return the lowest and highest value of each variable that an inequality limits by itself."""
        found: dict[int, tuple[float, float]] = {}
        for block in self.blocks:
            for form in block.forms if block.kind == ">=" else ():
                if bound := self.bound_in(form):
                    index, value, is_lower = bound
                    low, high = found.get(index, (-np.inf, np.inf))
                    found[index] = (max(low, float(value)), high) if is_lower else (low, min(high, float(value)))
        return found

    def bound_in(self, form: Form) -> tuple[int, arb, bool] | None:
        """If ``form >= 0`` limits one variable, return its index, the limit, and whether that is a lower one."""
        if len(form.terms) != 1 + (CONSTANT in form.terms) or self.nodes[index := max(form.terms)]:
            return None
        return index, (-form.constant / form.terms[index]).mid(), form.terms[index] > 0
