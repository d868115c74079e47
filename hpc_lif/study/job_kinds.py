"""Which kind of job a file is."""

from collections.abc import Mapping
from typing import Any

from hpc_lif.study.circuit_job import TABLES, CircuitJob
from hpc_lif.study.job import Job
from hpc_lif.study.network_job import NetworkJob


def kind_of(keys: Mapping[str, Any]) -> type[Job]:
    is_circuit = any(name in keys or f"{name}s" in keys for name in TABLES)
    return CircuitJob if is_circuit else NetworkJob
