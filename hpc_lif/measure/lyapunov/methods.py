"""The names of the methods, which runs and the analysis share."""

# A run's plain `lyapunov` is that of the first of these that it has. With noise, only OPT follows the network.
METHODS = ("ledm", "opt", "mdph", "direct")
SECTION_METHODS = ("ledm", "opt")  # they work on a Poincare section, and lack the exponent along the flow
