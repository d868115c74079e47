"""Where compiled kernels are kept between runs."""

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

KERNEL_FOLDERS = ("compiled", "model", "engines", "measure")

_PROBE_BYTES = 1 << 16  # a full disk or quota still takes an empty file


@functools.cache
def cache_directory() -> Path | None:
    """The first usable place, or None if there is none and every process must compile for itself."""
    name = _build_name()
    for root in _roots():
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is executed, so a folder that somebody else put in /tmp must not be trusted.
            if root.parent == Path(tempfile.gettempdir()) and root.stat().st_uid != os.getuid():
                continue
            (root / name).mkdir(exist_ok=True)
            with tempfile.TemporaryFile(dir=root / name) as probe:
                probe.write(bytes(_PROBE_BYTES))
        except OSError:
            continue
        return root / name
    return None


def _roots() -> Iterator[Path]:
    for variable in ("HPC_LIF_CACHE", "NUMBA_CACHE_DIR"):
        if os.environ.get(variable):
            yield Path(os.environ[variable])
    home_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if home_cache.is_absolute():
        yield home_cache / "hpc-lif"
    yield Path(tempfile.gettempdir()) / f"hpc-lif-{os.getuid()}"


def _build_name() -> str:
    """Numba only notices edits to a kernel's own file, so the name covers every file that it could call."""
    from llvmlite.binding import get_host_cpu_name

    package = Path(__file__).parents[1]
    digest = hashlib.sha256(f"{sys.version} {version('numba')}".encode())
    for folder in KERNEL_FOLDERS:
        for source in sorted((package / folder).rglob("*.py")):
            digest.update(source.read_bytes())
    return f"{os.environ.get('NUMBA_CPU_NAME') or get_host_cpu_name()}-{digest.hexdigest()[:16]}"
