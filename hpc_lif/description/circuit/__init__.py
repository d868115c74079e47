"""A circuit: populations of neurons, the projections between them, and Poisson input."""
