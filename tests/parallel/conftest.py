import pytest
from commands import MIXED, run_job


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The mixed job's result, from one process and no launcher."""
    return run_job(tmp_path_factory.mktemp("undisturbed"), MIXED)
