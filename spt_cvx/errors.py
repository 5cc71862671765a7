"""The two ways in which a solve ends without an allocation. Bad input is a plain ``ValueError``."""


class InfeasibleError(Exception):
    """No allocation meets the constraints. The message says which one fails, and by how much."""


class SolverError(RuntimeError):
    """A backend failed, or gave an answer that cannot be used. This says nothing about feasibility."""
