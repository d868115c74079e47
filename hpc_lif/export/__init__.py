"""Spikes and graphs in the files of other programs."""
