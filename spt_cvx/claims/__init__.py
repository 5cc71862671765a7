"""A user's own model and formula as a client of the engine."""
