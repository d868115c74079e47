"""Numba's cache, made unable to end a run: what is damaged is compiled again, and what cannot be saved is not."""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


def keep_in(directory: Path, kernel: Any) -> None:
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(directory)
    try:
        cache = _Cache(kernel.py_func)
    except (RuntimeError, OSError):  # numba found no place to write
        return
    finally:
        config.CACHE_DIR = previous
    # Failing to write there, numba turns to the installation, where it would not notice an edited helper.
    if Path(cache.cache_path).is_relative_to(directory):
        kernel._cache = cache


class _Cache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _CheckedFiles:
    """Adds a checksum, as damaged machine code would be run; and the key, as an index can point to another's code."""

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # a damaged pickle can raise anything
            checksum, stored = self._files.load(key)
            if hashlib.sha256(stored).digest() == checksum:
                stored_key, code = pickle.loads(stored)
                return code if stored_key == key else None
        return None

    def save(self, key: Any, code: Any) -> None:
        stored = dumps((key, code))
        try:
            self._files._load_index().keys()
        except Exception:
            self.flush()
        self._files.save(key, (hashlib.sha256(stored).digest(), stored))

    def flush(self) -> None:
        self._files.flush()
