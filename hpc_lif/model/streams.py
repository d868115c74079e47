"""Random streams that depend on what is simulated, and on nothing else."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np


def stream(seed: int, purpose: str, identity: Mapping[str, Any]) -> np.random.Generator:
    """An independent generator for each seed, purpose and set of identifying values."""
    text = json.dumps([purpose, identity], sort_keys=True)
    key = np.frombuffer(hashlib.sha256(text.encode()).digest(), "<u4")
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key.tolist())))
