"""What every part needs: errors, tolerances, storage, units, workers and progress."""
