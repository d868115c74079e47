"""The stochastic surrogate (the paper's Eqs. 10 to 13): a small, fully coupled network with noise."""
