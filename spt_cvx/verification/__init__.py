"""Check a closed form against a convex model, and get a verdict or the smallest counterexample."""
