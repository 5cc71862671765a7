"""Draw examples, judge them, shrink a failure and report. It knows no particular problem."""
