"""Where examples come from: drawn at random, steered to boundaries and ties, or found by sweeping the ranges."""
