"""What a report can say about the cause of a failure."""
