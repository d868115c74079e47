"""The exact engine for dense, unweighted, excitatory networks. docs/speed.md explains it."""
