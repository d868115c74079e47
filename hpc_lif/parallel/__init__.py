"""MPI: the launcher, the coordinator, the workers, signals and lost ranks."""
