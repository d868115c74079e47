import os
import re
import shutil
import subprocess
import sys
from collections import Counter

import pytest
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


# One kernel for two kinds of array, so that the cache has an index and two files of code.
TWO_KINDS = """
import resource, shutil, sys
import numpy as np
{before}
from hpc_lif.compiled.jit import kernel

@kernel
def total(values):
    return values[0] + values[1]

{after}
assert (total(np.array([1.5, 2.0])), total(np.array([3, 4]))) == (3.5, 7)
print(len(total.stats.cache_hits))
"""
FULL = "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"


def loaded_from_cache(folder, before="", after=""):
    program, text = folder / "program.py", TWO_KINDS.format(before=before, after=after)
    if not program.exists():
        program.write_text(text)
    env = os.environ | dict.fromkeys(("HPC_LIF_CACHE", "XDG_CACHE_HOME", "TMPDIR"), str(folder / "cache"))
    return int(subprocess.check_output([sys.executable, program], cwd=folder, env=env | {"NUMBA_CACHE_DIR": ""}))


def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path):
    assert loaded_from_cache(tmp_path) == 0
    (index,), (first, second) = tmp_path.rglob("*.nbi"), sorted(tmp_path.rglob("*.nbc"))
    index.write_bytes(b"")
    assert loaded_from_cache(tmp_path) == 0
    code = first.read_bytes()
    start = code.index(b"\x7fELF") + 64  # the pickle around the machine code stays whole
    first.write_bytes(code[:start] + bytes(400) + code[start + 400 :])
    second.write_bytes(code)  # as two ranks that save at once can leave it
    assert loaded_from_cache(tmp_path) == 0
    second.write_bytes(second.read_bytes()[:100])
    assert loaded_from_cache(tmp_path) == 1
    assert loaded_from_cache(tmp_path) == 2


@pytest.mark.parametrize(
    "fault",
    [{"before": FULL}, {"after": FULL}, {"after": "shutil.rmtree('cache'); open('cache', 'w')"}],
    ids=["full at the start", "filled meanwhile", "replaced meanwhile"],
)
def test_a_cache_that_takes_nothing_ends_no_run(tmp_path, fault):
    (tmp_path / "cache").mkdir()
    assert loaded_from_cache(tmp_path, **fault) == 0
    assert not list(tmp_path.rglob("*.nbc"))
