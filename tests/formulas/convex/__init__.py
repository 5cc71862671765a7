"""Claims whose models are convex as they are written, and broken ones."""
