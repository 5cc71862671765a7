"""Looks for witnesses and for the steps of refutations. It only proposes: nothing here is trusted."""

from .exploration import explore
from .solvers import SOLVERS
from .task import Findings, Task

__all__ = ["SOLVERS", "Findings", "Task", "explore"]
