"""Spectrum-power trading: scenarios, backends, the choice of MUs, and their checks."""
