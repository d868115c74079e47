"""The Python calls. They make the same descriptions as a job file does."""
