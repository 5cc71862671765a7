"""What every part needs: errors, tolerances, storage, units, workers and progress."""

__version__ = "0.2.0"
