"""Each test has a cluster to itself, so they can run side by side and break what they like."""

import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))

from commands import require, run_job
from site_folder import JOB

from slurm import cluster, is_possible


@pytest.fixture
def slurm(request):
    require(is_possible(), "root, namespaces, slurm-wlm, munge and iproute2")
    with cluster(**getattr(request, "param", {})) as started:
        yield started


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    return run_job(tmp_path_factory.mktemp("undisturbed"), JOB)
