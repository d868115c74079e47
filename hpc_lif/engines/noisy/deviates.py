"""Random numbers as a function of a key and a counter.

There is no generator state: a checkpoint needs only the step number, and two trajectories with one key get
the same noise. The mixer is SplitMix64's (Steele, Lea and Flood 2014), keyed before and between its rounds.
"""

import math

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel

Key = tuple[np.uint64, np.uint64]

_single = np.float32
# Taylor series, highest power first, good to single precision on the ranges used below.
_ATANH = tuple(_single(2 / k) for k in (9, 7, 5, 3, 1))
_SINE = tuple(_single((-1) ** k / math.factorial(2 * k + 1)) for k in reversed(range(6)))
_COSINE = tuple(_single((-1) ** k / math.factorial(2 * k)) for k in reversed(range(7)))


def draw_key(rng: np.random.Generator) -> Key:
    first, second = rng.integers(2**64, size=2, dtype=np.uint64)
    return first, second


@inlined
def _bits(key: Key, counter: int) -> np.uint64:
    z = np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15) + key[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9) ^ key[1]
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def uniform(key: Key, counter: int) -> float:
    """Strictly between 0 and 1."""
    return (np.int64(_bits(key, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def normal(key: Key, counter: int) -> float:
    level, angle = _level_and_angle(key, counter)
    return float(_normal_pair(_radius(level), angle)[0])


@inlined
def _level_and_angle(key: Key, counter: int) -> tuple[np.float32, np.float32]:
    """For Box and Muller's method. The angle covers half the circle, and the level's sign picks which half."""
    bits = _bits(key, counter)
    level = _single(np.int32(bits >> np.uint64(32) | np.uint64(1))) * _single(2.0**-31)  # reaches 6.6 sigma
    return level, _single(np.int32(bits)) * _single(math.pi / 2**32)


@inlined
def _radius(level: np.float32) -> np.float32:
    radius = np.sqrt(max(_single(-2) * _logarithm(abs(level)), _single(0)))
    return -radius if level < 0 else radius


@inlined
def _normal_pair(radius: np.float32, angle: np.float32) -> tuple[np.float32, np.float32]:
    return radius * angle * _polynomial(_SINE, angle * angle), radius * _polynomial(_COSINE, angle * angle)


@inlined
def _logarithm(x: np.float32) -> np.float32:
    # x = 2^exponent * mantissa, with the mantissa within a factor sqrt(2) of 1.
    raw = _single(x).view(np.int32)
    exponent = np.int32(np.int32(raw - 0x3F3504F3) >> 23)
    mantissa = np.int32(raw - (exponent << 23)).view(np.float32)
    ratio = (mantissa - _single(1)) / (mantissa + _single(1))
    return _single(exponent) * _single(math.log(2)) + ratio * _polynomial(_ATANH, ratio * ratio)


@inlined
def _polynomial(coefficients: tuple[np.float32, ...], x: np.float32) -> np.float32:
    total = coefficients[0]
    for k in range(1, len(coefficients)):
        total = total * x + coefficients[k]
    return total


@kernel
def fill_normal(key: Key, block: int, singles: np.ndarray, out: np.ndarray) -> None:
    """One of an endless sequence of blocks of normal deviates. `singles` is scratch space of the same, even length.

    Three short loops without branches or library calls: each vectorizes, and its iterations overlap.
    """
    half = len(out) // 2
    radial, angle, upper = singles[:half], singles[half:], out[half:]
    for k in range(half):
        radial[k], angle[k] = _level_and_angle(key, block * half + k)
    for k in range(half):
        radial[k] = _radius(radial[k])
    for k in range(half):
        out[k], upper[k] = _normal_pair(radial[k], angle[k])
