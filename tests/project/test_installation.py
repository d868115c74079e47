"""Into new environments, outside the checkout. Run with: make test PYTEST_FLAGS='-m install'"""

import os
import subprocess
import sys
import tomllib

import pytest
from commands import ROOT

pytestmark = pytest.mark.install
PINNED = ROOT / "requirements/pinned.txt"


def install(folder, requirement, constraints):
    subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
    subprocess.run(
        [folder / "env/bin/pip", "install", "-q", "--no-compile", "-c", constraints, requirement], check=True
    )


def wheel_in(folder):
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)  # by way of the sdist
    return next(folder.glob("*.whl"))


def study(folder, launcher):
    script = f"""
        hpc-lif examples .
        {launcher} hpc-lif run jobs/demo.toml -o out.h5 --set 'network.neurons=[200,300,400]'
        {launcher} hpc-lif run jobs/own-graph.toml -o own.h5
        hpc-lif summary out.h5
        hpc-lif analyze out.h5 -o report
        python analysis/figure4.py figure4 out.h5
    """
    env = os.environ | {"PATH": f"{folder}/env/bin:/usr/bin:/bin"}
    subprocess.run(["bash", "-e", "-c", script], cwd=folder, env=env, check=True)
    assert "runs.csv</a> has all 18." in (folder / "report/report.html").read_text()
    assert (folder / "slurm/run.sbatch").read_bytes() == (ROOT / "slurm/run.sbatch").read_bytes()


def test_the_wheel_with_mpich_and_the_oldest_dependencies(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    bounds = [*project["dependencies"], *project["optional-dependencies"]["mpich"]]
    (tmp_path / "oldest.txt").write_text(
        "\n".join(bound.replace("[array]", "").replace(">=", "==") for bound in bounds)
    )
    install(tmp_path, f"{wheel_in(tmp_path)}[mpich]", tmp_path / "oldest.txt")
    study(tmp_path, "mpiexec -n 2")


def test_the_wheel_without_mpich(tmp_path):
    install(tmp_path, wheel_in(tmp_path), PINNED)
    assert not (tmp_path / "env/bin/mpiexec").exists()
    study(tmp_path, "")


def test_a_git_url(tmp_path):
    install(tmp_path, f"hpc-lif[mpich] @ git+file://localhost{ROOT}", PINNED)
    study(tmp_path, "mpiexec -n 2")
