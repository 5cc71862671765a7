"""What a user states: the inputs, a CVXPY model, and a closed form that is meant to solve it."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from hypothesis.strategies import SearchStrategy

from spt_cvx.support.arguments import check_choice


@dataclass(frozen=True)
class Claim:
    """The claim that a closed form solves a problem. Give it to ``verify`` in place of a backend.

    Both functions take each example: a dict as keywords, a tuple as positional arguments, anything else as it is.
    The closed form may name only the keywords that it needs.

    Attributes:
        strategy: ``inputs(...)`` or any Hypothesis strategy for examples, or a dict of them by regime. Each regime
            must then be reached.
        model: returns the example's ``cvxpy.Problem``.
        closed_form: returns the optimum of the problem's variable, or a dict by name if it has several. The judge
            completes those that it leaves out. It raises ``InfeasibleError`` where there is no solution.
        gives: "value" if the closed form returns the optimal value of the objective, and not the variables.
        assume_convex: your word that every local optimum of the model is global, where the judge cannot show it.
    """

    strategy: SearchStrategy[Any] | Mapping[str, SearchStrategy[Any]]
    model: Callable[..., Any]
    closed_form: Callable[..., Any]
    _: KW_ONLY
    gives: Literal["variables", "value"] = "variables"
    assume_convex: bool = False

    def __post_init__(self) -> None:
        strategies = self.strategy if isinstance(self.strategy, Mapping) else {"all": self.strategy}
        if not strategies or not all(
            isinstance(name, str) and isinstance(strategy, SearchStrategy) for name, strategy in strategies.items()
        ):
            raise ValueError(
                f"strategy is {self.strategy!r:.80}, but must be a Hypothesis strategy or a dict of them by name; "
                "call spt_cvx.inputs, or a function decorated with @st.composite, to get one"
            )
        for name in ("model", "closed_form"):
            if not callable(getattr(self, name)):
                raise ValueError(f"{name} is {getattr(self, name)!r:.80}, but must be a function of one example")
        check_choice("gives", self.gives, ("variables", "value"))
        if not isinstance(self.assume_convex, bool):
            raise ValueError(f"assume_convex is {self.assume_convex!r:.80}, but must be True or False")
