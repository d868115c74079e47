"""Observables that are filled by those who follow perturbations, and take nothing from the orbit's own stretches."""

from hpc_lif.measure.observable import Observable, Observation


class Tally(Observable):
    def add(self, seen: Observation) -> None:
        pass
