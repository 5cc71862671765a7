"""The judges. They share no code with the solvers that they judge."""
