"""Which kind of job a file is."""

from collections.abc import Mapping
from typing import Any

from hpc_lif.study.job import Job
from hpc_lif.study.network_job import NetworkJob


def kind_of(keys: Mapping[str, Any]) -> type[Job]:
    return NetworkJob
