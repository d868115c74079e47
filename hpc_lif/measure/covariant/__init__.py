"""Covariant Lyapunov vectors: the directions that grow or shrink with each exponent."""
