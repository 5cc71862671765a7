"""Results as JSON, which loads back whole, and as tables and .mat files for other programs."""
