import ast
import re

import pytest
from commands import ROOT

import hpc_lif
from hpc_lif import analysis
from hpc_lif.description.measuring import MeasureOptions
from hpc_lif.study.network_job import NetworkJob, NetworkTable, SurrogateTable

LAYERS = [
    *("compiled", "model", "inputs", "engines", "measure", "description", "simulation", "results"),
    *("study", "execution", "parallel", "analysis", "api", "export", "cli"),
]
PACKAGE = ROOT / "hpc_lif"


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def users_of(module):
    paths = (
        path for path in PACKAGE.rglob("*.py") if any(f"{name}.".startswith(f"{module}.") for name in imports(path))
    )
    return {path.relative_to(PACKAGE) for path in paths}


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_go_one_way(layer):
    folders = {path.parts[0] for path in users_of(f"hpc_lif.{layer}")} - {"__init__.py", "__main__.py"}
    assert folders <= set(LAYERS[LAYERS.index(layer) :])


def test_libraries_stay_in_their_places():
    assert {str(path) for path in users_of("mpi4py")} == {"parallel/library.py"}
    assert {path.parts[0] for path in users_of("h5py")} == {"results", "export"}
    assert {path.parts[0] for path in users_of("matplotlib")} == {"analysis"}


def test_the_manual_names_every_job_key_and_public_call():
    keys = {key for table in (NetworkJob, NetworkTable, SurrogateTable, MeasureOptions) for key in table.model_fields}
    assert keys <= set(re.findall(r"`\[?(\w+)", (ROOT / "docs/job-keys.md").read_text()))
    assert set(hpc_lif.__all__) <= set(re.findall(r"\w+", (ROOT / "docs/python-api.md").read_text()))
    public = {*analysis.__all__, *analysis.panels.__all__}
    assert public <= set(re.findall(r"\w+", (ROOT / "docs/analysis.md").read_text()))


def test_the_citation_has_this_version():
    assert f"\nversion: {hpc_lif.__version__}\n" in (ROOT / "CITATION.cff").read_text()
