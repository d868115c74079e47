"""Where an export goes: its format by its suffix, never over a result, and whole or not at all."""

import bz2
import gzip
import lzma
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import h5py

from hpc_lif.errors import InputError

_COMPRESSORS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


def suffix_of(path: Path, known: Iterable[str]) -> str:
    """The longest known one, before any suffix of compression."""
    name = (path.stem if is_compressed(path) else path.name).lower()
    if fitting := [suffix for suffix in known if name.endswith(suffix)]:
        return max(fitting, key=len)
    raise InputError(f"{path}: its suffix sets the format, and should be one of {', '.join(known)}")


def is_compressed(path: Path) -> bool:
    return path.suffix.lower() in _COMPRESSORS


def check_destination(path: Path, overwrite: bool) -> None:
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: cannot write in its folder")
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"{path}: it is a folder, or no ordinary file")
    if _could_be_results(path):
        raise InputError(f"{path}: it could hold results, and is never overwritten; choose another name")
    if not overwrite:
        raise InputError(f"{path}: it exists; choose another name, or add --overwrite")


def _could_be_results(path: Path) -> bool:
    """Any HDF5 file but a spike file, also one that is damaged or in use."""
    with path.open("rb", buffering=0) as raw:
        if raw.read(4) != b"\x89HDF":
            return False
        try:
            with h5py.File(raw, "r") as file:
                return list(file) != ["spikes"] or "format_version" in file.attrs
        except (OSError, KeyError, RuntimeError, OverflowError):
            return True


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A stream that compresses as the suffix says. The file gets its name only when it is whole."""
    partial = path.with_name(f".{path.name[:100]}.{os.getpid()}.partial")
    try:
        with partial.open("w+b") as file:
            if is_compressed(path):
                with _COMPRESSORS[path.suffix.lower()](file, "wb") as packed:
                    yield packed
            else:
                yield file
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}") from None
    finally:
        partial.unlink(missing_ok=True)


def write_lines(file: IO[bytes], lines: Iterable[str]) -> None:
    batch: list[str] = []
    size = 0
    for line in lines:
        batch.append(line)
        if (size := size + len(line)) > 1 << 18:
            file.write("\n".join([*batch, ""]).encode())
            batch, size = [], 0
    file.write("\n".join([*batch, ""]).encode())
