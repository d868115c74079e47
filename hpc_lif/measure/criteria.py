"""The thresholds behind verdicts, which runs and the analysis share."""

SIGNIFICANT = 3.0  # standard errors
# The mean field oscillates if it varies this many times as much as independent spikes would make it.
LEAST_MODULATION = 2.0
