"""What a run records, in memory that does not grow with its length."""
