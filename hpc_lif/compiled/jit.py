"""The two decorators that hold all compiler flags."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from hpc_lif.compiled.cache import cache_directory, sources_digest
from hpc_lif.compiled.safe_cache import keep_in

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS: dict[str, Any] = {
    # Fused multiply-adds only: NaN, infinity and the order of sums keep their meaning.
    "fastmath": {"contract"},
    "error_model": "numpy",
    # Kernels never allocate, which spares them a reference count for every array that they pass on.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, and releases the GIL."""
    compiled: Any = numba.njit(nogil=True, **_FLAGS)(function)
    if (directory := cache_directory()) is not None and not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        keep_in(directory / sources_digest(Path(function.__code__.co_filename)), compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a step of a kernel. It is inlined into its callers, and Python cannot call it."""
    flags: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**_FLAGS, **flags)(function))
