"""The trading subproblem as a client of the engine."""
