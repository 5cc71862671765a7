"""What a user states: the base of every kind of claim, and the claim that a closed form solves a model."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from functools import wraps
from typing import Any, Literal

from hypothesis.strategies import SearchStrategy

from spt_cvx.support.arguments import check_choice

Strategy = SearchStrategy[Any] | Mapping[str, SearchStrategy[Any]]


class Statement:
    """A claim of any kind. Each is a frozen dataclass, whose first field says which inputs it is about."""

    @property
    def regimes(self) -> Mapping[str, SearchStrategy[Any]]:
        strategy = getattr(self, fields(self)[0].name)  # type: ignore[arg-type]
        return strategy if isinstance(strategy, Mapping) else {"all": strategy}

    @property
    def functions(self) -> dict[str, Callable[..., Any]]:
        return {name: value for name, value in vars(self).items() if callable(value)}

    def _check(self, *functions: str) -> None:
        """Refuse what no kind accepts. ``functions`` names the fields that must be functions."""
        values = vars(self)
        if not self.regimes or not all(
            isinstance(name, str) and isinstance(strategy, SearchStrategy) for name, strategy in self.regimes.items()
        ):
            field, given = next(iter(values.items()))
            raise ValueError(
                f"{field} is {given!r:.80}, but must be a Hypothesis strategy or a dict of them by name; "
                "call spt_cvx.inputs, or a function decorated with @st.composite, to get one"
            )
        for name in functions:
            if not callable(values[name]):
                raise ValueError(f"{name} is {values[name]!r:.80}, but must be a function of one example")
        if not isinstance(values.get("assume_convex", False), bool):
            raise ValueError(f"assume_convex is {values['assume_convex']!r:.80}, but must be True or False")
        labels = values.get("multipliers")
        if labels is not None and not (
            isinstance(labels, Mapping) and all(isinstance(text, str) for pair in labels.items() for text in pair)
        ):
            raise ValueError(
                f"multipliers is {labels!r:.80}, but must map each keyword to a constraint's label, "
                'as in {"lam": "budget"}'
            )


@dataclass(frozen=True)
class Claim(Statement):
    """The claim that a closed form solves a problem. Give it to ``verify`` in place of a backend.

    Both functions take each example: a dict as keywords, a tuple as positional arguments, anything else as it is.
    The closed form may name only the keywords that it needs.

    Attributes:
        strategy: ``inputs(...)`` or any Hypothesis strategy for examples, or a dict of them by regime. Each regime
            must then be reached. As a keyword it may be written ``inputs=``.
        model: returns the example's ``cvxpy.Problem``.
        closed_form: returns the optimum of the problem's variable, or a dict by name if it has several. The judge
            completes the variables that it leaves out, and the entries that it masks with ``numpy.ma``. It raises
            ``InfeasibleError`` where there is no solution. As a keyword it may be written ``formula=``.
        gives: "value" if the closed form returns the optimal value of the objective, and not the variables.
            "feasible" if it returns True just where the problem has a feasible point.
        assume_convex: your word that every local optimum of the model is global, where the judge cannot show it.
        multipliers: for a closed form in the optimal Lagrange multipliers, the label of a constraint for each keyword,
            as in ``{"lam": "budget"}``. Each arrives in its constraint's shape and with CVXPY's sign, in the
            objective's units for each unit of the constraint. It is exactly 0 where the constraint is slack.
    """

    strategy: Strategy
    model: Callable[..., Any]
    closed_form: Callable[..., Any]
    _: KW_ONLY
    gives: Literal["variables", "value", "feasible"] = "variables"
    assume_convex: bool = False
    multipliers: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        self._check("model", "closed_form")
        check_choice("gives", self.gives, ("variables", "value", "feasible"))
        if self.multipliers and self.gives == "feasible":
            raise ValueError('an infeasible model has no multipliers; leave out multipliers= or gives="feasible"')


def _with_synonyms(init: Callable[..., None], **synonyms: str) -> Callable[..., None]:
    """Let keywords have a second name, and leave the signature as it is."""

    @wraps(init)
    def either_way(*positional: Any, **named: Any) -> None:
        for synonym, name in synonyms.items():
            if synonym in named:
                if name in named:
                    raise ValueError(f"{synonym}= and {name}= mean the same; give only one")
                named[name] = named.pop(synonym)
        init(*positional, **named)

    return either_way


Claim.__init__ = _with_synonyms(Claim.__init__, inputs="strategy", formula="closed_form")  # type: ignore[method-assign]
