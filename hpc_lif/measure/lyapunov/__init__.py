"""Lyapunov exponents: following perturbations, and what their growth says."""
