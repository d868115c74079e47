import os
import re
import shutil
import subprocess
import sys
from collections import Counter

from commands import ROOT, SERIAL, write_job


def test_many_ranks_compile_each_kernel_once_even_without_a_home(tmp_path):
    job, output = write_job(tmp_path, "[network]\nneurons = 20\ntopology = 'full'\nrealizations = 12\nduration = 200")
    unwritable = "/dev/null/nowhere"  # even for root
    homeless = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "HPC_LIF_CACHE", "NUMBA_CACHE_DIR"), unwritable)
    done = SERIAL.call(
        "run", job, "-o", output, ranks=6, env=homeless | {"TMPDIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    )
    assert done.returncode == 0, done.stderr
    saved = Counter(re.findall(r"data saved to '(.*?)\.\d+\.nbc'", done.stdout))
    assert len(saved) > 5
    assert set(saved.values()) == {1}
    assert all(path.startswith(str(tmp_path)) for path in saved)  # and so none in the installation


def test_editing_a_helper_in_another_file_leaves_no_stale_kernel(tmp_path):
    shutil.copytree(ROOT / "hpc_lif", tmp_path / "hpc_lif", ignore=shutil.ignore_patterns("__pycache__"))
    program = (
        "import numpy as np; from hpc_lif.measure.observables.return_map import _offer; "
        "x = np.arange(99.0); pairs = np.zeros((1, 2)); _offer(x, x, pairs, 0); print(pairs[0, 0])"
    )

    def kept():
        env = os.environ | {"HPC_LIF_CACHE": str(tmp_path / "cache")}
        return float(subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=env))

    assert kept() != 98
    helper = tmp_path / "hpc_lif/engines/noisy/deviates.py"
    helper.write_text(helper.read_text().replace("* 2.0**-52", "* 0.0"))  # now every pair replaces the last
    assert kept() == 98
