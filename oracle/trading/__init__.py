"""Ground truth for spectrum-power trading: its model, scaling and certificate."""
