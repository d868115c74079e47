"""Compiled stepping. Engines know nothing of files or MPI."""
