"""The failures that a user can act on. Their messages are shown without a traceback."""


class InputError(ValueError):
    """A job, graph, argument or result file cannot be used; nothing was written."""


class SimulationError(RuntimeError):
    """The model itself ended a run: the network fell silent, or its rate ran away."""
