"""Exact engines for circuits. They share one layout of the state, and differ in how they find the next event."""
