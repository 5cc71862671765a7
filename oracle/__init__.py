"""Ground truth for spectrum-power trading. Shares no code with the solvers that it judges."""
