"""Looks for witnesses and for the steps of refutations. It only proposes: nothing here is trusted."""

from .exploration import Findings, Task, explore
from .solvers import SOLVERS

__all__ = ["SOLVERS", "Findings", "Task", "explore"]
