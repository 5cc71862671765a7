"""Drawn problems with answers that owe nothing to the judge. The tests run a few, and the benchmarks many."""
