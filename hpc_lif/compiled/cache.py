"""Where compiled kernels are kept between runs."""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^ *(?:from (hpc_lif[\w.]*) import (\([^)]*\)|.*)|import (hpc_lif[\w.]*))", re.MULTILINE)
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
    from llvmlite.binding import get_host_cpu_name

    digest = hashlib.sha256(f"{sys.version} {version('numba')}".encode())
    return f"{os.environ.get('NUMBA_CPU_NAME') or get_host_cpu_name()}-{digest.hexdigest()[:16]}"


@functools.cache
def sources_digest(source: Path) -> str:
    """Numba only notices edits to a kernel's own file, so its folder is named after every file that it could call."""
    found, unread = {source}, [source]
    while unread:
        imported = _read(unread.pop())[1] - found
        found |= imported
        unread += imported
    return hashlib.sha256(b"".join(sorted(_read(path)[0] for path in found))).hexdigest()[:16]


@functools.cache
def _read(source: Path) -> tuple[bytes, frozenset[Path]]:
    """Its digest, and the files of this package that it imports."""
    text = source.read_text("utf-8") if source.is_file() else ""
    modules = set()
    for module, names, whole in _IMPORT.findall(text):
        modules |= {whole} if whole else {module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))}
    stems = [_ROOT.joinpath(*module.split(".")) for module in modules]
    paths = (path for stem in stems for path in (stem.with_suffix(".py"), stem / "__init__.py"))
    return hashlib.sha256(text.encode()).digest(), frozenset(path for path in paths if path.is_file())
