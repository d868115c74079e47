"""What every kind of system says about itself: a network, a surrogate or a circuit."""

from typing import Any

from hpc_lif.description.given import Given


class System:
    """Subclasses are frozen dataclasses, so equal descriptions are equal and can be keys."""

    neurons: int

    @property
    def model(self) -> str:
        """The name of its group in the result file."""
        raise NotImplementedError

    @property
    def mimicked(self) -> "System | None":
        """The network whose runs it needs."""
        return None

    @property
    def neuron_names(self) -> tuple[str, ...] | None:
        return None

    def identity(self) -> dict[str, Any]:
        """All that its dynamics depend on, as JSON values. Unset ones are left out, so a new key changes no stream."""
        raise NotImplementedError

    def graph_identity(self) -> dict[str, Any]:
        """What systems that share one graph have in common."""
        raise NotImplementedError

    def coordinates(self) -> dict[str, Any]:
        """Its parameters in the result file: numbers or text, with the same names for all of a model's runs."""
        raise NotImplementedError

    def given(self) -> list[Given]:
        """The user's arrays that it holds."""
        return []

    def __str__(self) -> str:
        raise NotImplementedError
