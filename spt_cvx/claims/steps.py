"""The other steps of a derivation, as a user states them. ``verify`` takes each in place of a ``Claim``."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, Literal

from spt_cvx.claims.claim import Statement, Strategy
from spt_cvx.claims.inputs import Inputs, Range
from spt_cvx.support.arguments import check_choice

SHAPES = ("convex", "concave", "quasiconvex", "quasiconcave", "increasing", "decreasing")
RELATIONS = ("at_least", "at_most", "equals")


@dataclass(frozen=True)
class Property(Statement):
    """The claim that some optimum of a model has a property, such as "the budget is spent".

    Attributes:
        inputs: as ``strategy`` in ``Claim``. Each example is a dict.
        model: returns the example's ``cvxpy.Problem``.
        holds: names the inputs, the model's variables and the multipliers that it needs. It returns CVXPY constraints
            on the variables, which some optimum must meet. Or it returns a bool, for which each variable's ``value``
            is that of one optimum.
        multipliers: as in ``Claim``.
        assume_convex: as in ``Claim``.
    """

    inputs: Strategy
    model: Callable[..., Any]
    holds: Callable[..., Any]
    multipliers: Mapping[str, str] | None = None
    _: KW_ONLY
    assume_convex: bool = False

    def __post_init__(self) -> None:
        self._check("model", "holds")


@dataclass(frozen=True)
class Equivalent(Statement):
    """The claim that an optimum of a rewritten model solves the model, and that each is feasible when the other is.

    Attributes:
        inputs: as ``strategy`` in ``Claim``.
        model: returns the example's ``cvxpy.Problem``, as first stated.
        rewritten: returns the problem that is to take its place.
        back: names the inputs and the variables of ``rewritten`` that it needs, and returns values of the variables
            of ``model``, as a closed form does. Without it, variables of the same name carry over.
        forward: the same from ``model`` to ``rewritten``. It must take each feasible point to a feasible point that
            is no worse. Where the optimum of ``model`` cannot be proved, sampling this stands in for the proof.
        gives: "value" if only the optimal values are to agree.
        assume_convex: as in ``Claim``, for both models.
    """

    inputs: Strategy
    model: Callable[..., Any]
    rewritten: Callable[..., Any]
    back: Callable[..., Any] | None = None
    forward: Callable[..., Any] | None = None
    gives: Literal["variables", "value"] = "variables"
    _: KW_ONLY
    assume_convex: bool = False

    def __post_init__(self) -> None:
        self._check("model", "rewritten", *(name for name in ("back", "forward") if getattr(self, name) is not None))
        check_choice("gives", self.gives, ("variables", "value"))


@dataclass(frozen=True)
class Convex(Statement):
    """The claim that a model's feasible set is convex, and its objective too: concave, if it is maximised.

    Attributes:
        inputs: as ``strategy`` in ``Claim``.
        model: returns the example's ``cvxpy.Problem``.
    """

    inputs: Strategy
    model: Callable[..., Any]

    def __post_init__(self) -> None:
        self._check("model")


@dataclass(frozen=True)
class Shape(Statement):
    """The claim that a numeric function is convex, or increasing, or the like, in some of its inputs. It is sampled.

    Attributes:
        inputs: ``inputs(...)``, or a dict of them by regime.
        function: names the inputs that it needs, and returns a number, or an array each entry of which has the
            shape. It raises ``InfeasibleError`` outside its domain.
        shape: "convex", "concave", "quasiconvex", "quasiconcave", "increasing" or "decreasing". None is strict.
        of: the name of the input in which it has that shape, or several names for jointly.
    """

    inputs: Strategy
    function: Callable[..., Any]
    shape: str
    of: str | Sequence[str]

    def __post_init__(self) -> None:
        self._check("function")
        check_choice("shape", self.shape, SHAPES)
        if not isinstance(self.of, Sequence) or not self.of or not all(isinstance(name, str) for name in self.of):
            raise ValueError(f'of is {self.of!r:.80}, but must be the name of an input, or several as in ("b", "p")')
        for strategy in self.regimes.values():
            if not isinstance(strategy, Inputs):
                raise ValueError(
                    "a Shape moves each input by itself, so its inputs must come from spt.inputs; "
                    "to leave out some of their points, raise InfeasibleError there"
                )
            for name in self.names:
                _check_is_input("of", name, strategy)
                one = strategy.named[name]
                if not isinstance(one, Range) or one.low == one.high:
                    raise ValueError(f"of names {name}, which must vary; give it as spt.Range(low, high)")
                if one.complex and self.shape in ("increasing", "decreasing"):
                    raise ValueError(f"{name} is complex, so nothing is {self.shape} in it; take its magnitude instead")

    @property
    def names(self) -> tuple[str, ...]:
        return (self.of,) if isinstance(self.of, str) else tuple(dict.fromkeys(self.of))


@dataclass(frozen=True)
class Bound(Statement):
    """The claim that an inequality or an identity holds between two numeric functions. It is sampled.

    Attributes:
        inputs: as ``strategy`` in ``Claim``. Each example is a dict.
        function: names the inputs that it needs, and returns a number or an array, which is compared entry by entry.
            It raises ``InfeasibleError`` outside its domain.
        at_least: a lower bound on it: another such function, or a number. Give just one of these three.
        at_most: an upper bound on it.
        equals: what it is equal to.
        touches: where the bound must be tight, as in ``{"u": "u0"}``: for each of some inputs, the name of the input
            that it then equals, or a number.
    """

    inputs: Strategy
    function: Callable[..., Any]
    _: KW_ONLY
    at_least: Callable[..., Any] | float | None = None
    at_most: Callable[..., Any] | float | None = None
    equals: Callable[..., Any] | float | None = None
    touches: Mapping[str, str | float] | None = None

    def __post_init__(self) -> None:
        self._check("function")
        if sum(getattr(self, name) is not None for name in RELATIONS) != 1:
            raise ValueError("a Bound needs just one of at_least=, at_most= and equals=; for two, make two Bounds")
        if not callable(self.other) and not isinstance(self.other, Real):
            raise ValueError(f"{self.relation} is {self.other!r:.80}, but must be a function of the inputs or a number")
        touches = {} if self.touches is None else self.touches
        if not isinstance(touches, Mapping) or not all(isinstance(one, str | Real) for one in touches.values()):
            raise ValueError(f'touches is {touches!r:.80}, but must pair inputs by name, as in {{"u": "u0"}}')
        for strategy in self.regimes.values():
            for name in (*touches, *touches.values()):
                if isinstance(strategy, Inputs) and isinstance(name, str):
                    _check_is_input("touches", name, strategy)

    @property
    def relation(self) -> str:
        return next(name for name in RELATIONS if getattr(self, name) is not None)

    @property
    def other(self) -> Any:
        return getattr(self, self.relation)


def _check_is_input(field: str, name: str, inputs: Inputs) -> None:
    if name not in inputs.named:
        raise ValueError(f"{field} names {name!r}, which is no input; choose among {', '.join(inputs.named)}")
