"""A model as real scalars: linear forms of variables and of nodes, each node a function of earlier forms.

Constants are multiplied out in doubles, as CVXPY itself does. The model that is proved is the one that results.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from .tolerances import PROPORTIONAL

if TYPE_CHECKING:
    from .functions.base import Function

CONSTANT = 0  # The index of the number 1, whose coefficient is a form's constant.


class Form:
    """A sum of coefficient × entry. Never changed once made."""

    __slots__ = ("terms",)

    def __init__(self, terms: dict[int, float]) -> None:
        self.terms = terms

    @staticmethod
    def of(value: "Form | float") -> "Form":
        if isinstance(value, Form):
            return value
        return Form({CONSTANT: float(value)} if value else {})

    @staticmethod
    def entry(index: int) -> "Form":
        return Form({index: 1.0})

    @property
    def constant(self) -> float:
        return self.terms.get(CONSTANT, 0.0)

    @property
    def is_constant(self) -> bool:
        return len(self.terms) == (CONSTANT in self.terms)

    def varying(self) -> "Form":
        """Return the form without its constant."""
        if CONSTANT not in self.terms:
            return self
        terms = self.terms.copy()
        del terms[CONSTANT]
        return Form(terms)

    def __add__(self, other: Any) -> "Form":
        return total((self, Form.of(other)))

    __radd__ = __add__

    def __neg__(self) -> "Form":
        return Form({index: -coefficient for index, coefficient in self.terms.items()})

    def __sub__(self, other: Any) -> "Form":
        terms = self.terms.copy()
        for index, coefficient in Form.of(other).terms.items():
            if rest := terms.get(index, 0.0) - coefficient:
                terms[index] = rest
            else:
                del terms[index]
        return Form(terms)

    def __rsub__(self, other: Any) -> "Form":
        return -self + other

    def __mul__(self, factor: float) -> "Form":
        return Form({index: scaled for index, value in self.terms.items() if (scaled := value * factor)})

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Form":
        return Form({index: scaled for index, value in self.terms.items() if (scaled := value / divisor)})

    def ratio_to(self, other: "Form") -> float | None:
        """Return k if this form is k times the other."""
        if not self.terms or self.terms.keys() != other.terms.keys():
            return None
        first, *rest = [value / other.terms[index] for index, value in self.terms.items()]
        is_alike = not rest or all(math.isclose(first, ratio, rel_tol=PROPORTIONAL) for ratio in rest)
        return first if is_alike and 0 < abs(first) < math.inf else None

    def at(self, entries: Any) -> Any:
        return sum(coefficient * entries[index] for index, coefficient in self.terms.items())


def total(forms: Iterable[Form]) -> Form:
    terms: dict[int, float] = {}
    for form in forms:
        if not terms:
            terms = form.terms.copy()
            continue
        for index, coefficient in form.terms.items():
            if both := terms.get(index, 0.0) + coefficient:
                terms[index] = both
            else:
                del terms[index]
    return Form(terms)


def combination(weights: Iterable[float], forms: Iterable[Form]) -> Form:
    """Return the total of weight × form, without making each product."""
    terms: dict[int, float] = {}
    for weight, form in zip(weights, forms, strict=True):
        for index, coefficient in form.terms.items() if weight else ():
            terms[index] = terms.get(index, 0.0) + weight * coefficient
    return Form(terms if all(terms.values()) else {index: value for index, value in terms.items() if value})


class Node(NamedTuple):
    function: "Function"
    arguments: tuple[Form, ...]
    written: Any  # the CVXPY expression that it comes from
    depth: int  # 1 more than that of the deepest node in its arguments


Origin = Literal["constraint", "bound", "attribute", "domain", "implied", "epigraph", "level"]


@dataclass
class Block:
    """Forms that must be at least 0, equal 0, or lie in the semidefinite or the second-order cone.

    Attributes:
        origin: a ``constraint`` of the user's, a ``bound`` or another ``attribute`` of a variable, a function's
            ``domain``, a fact that is ``implied`` by the rest, the ``epigraph`` of a kink, or the ``level`` that the
            objective must reach.
        name: what a message calls it.
        entries: for each form, its index in the constraint as written; complemented for an imaginary part.
        sides: for each form, the two sides as written, of which it is the first less the second.
        constraint: the CVXPY object that it comes from.
        is_open: whether a function is infinite where the form is 0.
        highs: for an equality that rounding has widened, the upper limit of each form without its constant.

    A matrix of order ``shape[0]`` is given by the real parts of its upper triangle, row by row, and then, if it is
    complex, by the imaginary parts above its diagonal.
    """

    kind: Literal[">=", "==", "psd", "soc"]
    forms: list[Form]
    origin: Origin
    name: str = ""
    shape: tuple[int, ...] = ()
    entries: Sequence[int] = ()
    sides: Sequence[tuple[Form, Form]] = ()
    constraint: Any = None
    is_open: bool = False
    highs: Sequence[float] = ()


@dataclass
class Graph:
    """Minimise ``objective`` subject to ``blocks``. In ``nodes``, None marks the number 1 and each variable.

    Attributes:
        owners: for each coordinate of a CVXPY variable, that variable's first.
        nonnegative, positive: the variables that are declared so.
        whole: the integer variables.
    """

    nodes: list[Node | None] = field(default_factory=lambda: [None])
    objective: Form = field(default_factory=lambda: Form({}))
    blocks: list[Block] = field(default_factory=list)
    owners: dict[int, int] = field(default_factory=dict)
    nonnegative: set[int] = field(default_factory=set)
    positive: set[int] = field(default_factory=set)
    whole: set[int] = field(default_factory=set)
    _known: dict[Any, int] = field(default_factory=dict)

    def copy(self) -> "Graph":
        return replace(self, nodes=list(self.nodes), blocks=list(self.blocks), _known=dict(self._known))

    def variable(self) -> Form:
        self.nodes.append(None)
        return Form.entry(len(self.nodes) - 1)

    def node(self, function: "Function", arguments: Sequence[Form], written: Any = None) -> Form:
        """Return the node for this function of these forms. It is made only once, so that equal terms cancel."""
        key, nodes = (function, *[frozenset(argument.terms.items()) for argument in arguments]), self.nodes
        if (index := self._known.setdefault(key, len(nodes))) == len(nodes):
            inner = [node.depth for argument in arguments for k in argument.terms if (node := nodes[k])]
            nodes.append(Node(function, tuple(arguments), written, max(inner) + 1 if inner else 1))
        return Form({index: 1.0})

    def sole_node(self, form: Form) -> tuple[float, Node] | None:
        """Return k and the node if the form is k times one node."""
        if len(form.terms) == 1:
            ((index, coefficient),) = form.terms.items()
            if node := self.nodes[index]:
                return coefficient, node
        return None

    def is_declared_nonnegative(self, form: Form) -> bool:
        """Return whether each term is a positive constant, or a positive multiple of a variable that is declared so."""
        for index, coefficient in form.terms.items():
            if not coefficient > 0 or (index != CONSTANT and index not in self.nonnegative):
                return False
        return True

    def is_affine(self, form: Form) -> bool:
        return not any(map(self.nodes.__getitem__, form.terms))

    def used(self, forms: Iterable[Form] | None = None) -> list[int]:
        """Return the nodes that these forms, or the whole model, depend on. Each comes after its arguments."""
        if forms is None:
            forms = [self.objective, *(form for block in self.blocks for form in block.forms)]
        found: set[int] = set()
        while waiting := set().union(*[form.terms for form in forms]) - found:
            nodes = {index: node for index in waiting if (node := self.nodes[index])}
            found.update(nodes)
            forms = [argument for node in nodes.values() if node.depth > 1 for argument in node.arguments]
        return sorted(found)
