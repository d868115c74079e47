"""Finite perturbations: what becomes of changes that are too large for the tangent equations."""
