"""What can be said of a run before it is built: its checks, its empty measurement, its time and its memory."""

from hpc_lif.description.options import Length
from hpc_lif.description.run import Run
from hpc_lif.errors import InputError
from hpc_lif.measure.measurement import Measurement
from hpc_lif.measure.observables.potentials import Potentials
from hpc_lif.simulation.models import model_of
from hpc_lif.simulation.perturbations import Perturbations

PROCESS_BYTES = 250e6  # Python, numba, HDF5 and MPI


class Needs:
    def __init__(self, run: Run) -> None:
        self.run, self.model = run, model_of(run.system)
        self.perturbations = Perturbations(self.model, run.options)
        self.traced = run.measure.record_potentials if self.model.can_trace else []

    def check(self) -> None:
        """Raises InputError for options that do not fit the system."""
        self.model.check(self.run.options)
        self.perturbations.check()
        if (last := max(self.traced, default=0)) >= self.model.neurons:
            raise InputError(
                f"record_potentials: {self.run.system} has neurons 0 to {self.model.neurons - 1}, not {last}"
            )

    def measurement(self) -> Measurement:
        """An empty one."""
        model, measure = self.model, self.run.records
        observables, labels = model.observables(measure), model.labels()
        if self.traced:
            observables["potentials"] = Potentials(self.traced, measure.potential_samples)
            labels["traced_neuron"] = self.traced
        return self.perturbations.measurement(model.tick(measure), observables, labels)

    def time(self, length: Length) -> float:
        """In model time; a guess if the length is in spikes."""
        return length.amount / (self.model.neurons * self.model.rate) if length.in_spikes else length.amount

    def seconds(self, length: Length) -> float:
        """Core time, good to a factor of two or three. It orders tasks and sizes stretches."""
        return self.time(length) * self.perturbations.seconds()

    def bytes(self) -> float:
        """The most memory that a rank takes for it."""
        measure = self.run.records
        records = 40 * (measure.record_spikes or 0) + 24 * len(self.traced) * measure.potential_samples
        given = sum(each.bytes for each in self.run.system.given())
        engines = self.perturbations.bytes() + 2 * bool(self.traced) * self.perturbations.state_bytes()
        return PROCESS_BYTES + given + self.model.bytes(measure) + records + engines
