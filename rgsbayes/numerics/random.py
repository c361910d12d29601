"""Counter-based random numbers for compiled code.

A number depends only on a stream's key and a counter, so a photon's fate does not depend on
how the photons are split into blocks or threads. The mixing function is that of SplitMix64
(Steele, Lea & Flood 2014).
"""

import hashlib

import numpy as np

from rgsbayes.numerics.compiled import inlined, wrapping

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIX = np.uint64(0x94D049BB133111EB)


def stream_key(*labels: object) -> np.uint64:
    """The key of the stream that these labels name, such as a seed and a purpose."""
    text = "\0".join(str(label) for label in labels)
    digest = hashlib.blake2b(text.encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


def generator(*labels: object) -> np.random.Generator:
    """A NumPy generator for the stream that these labels name."""
    return np.random.default_rng(int(stream_key(*labels)))


@wrapping
def random_bits(key: np.uint64, counter: int) -> np.uint64:
    """64 random bits."""
    state = key + np.uint64(counter) * _GOLDEN
    state = (state ^ (state >> np.uint64(30))) * _FIRST_MIX
    state = (state ^ (state >> np.uint64(27))) * _SECOND_MIX
    return state ^ (state >> np.uint64(31))


@inlined
def uniform_pair(key: np.uint64, counter: int) -> tuple[np.float32, np.float32]:
    """Two independent numbers, uniform in [0, 1), with 24 bits each."""
    bits = random_bits(key, counter)
    scale = np.float32(2.0**-24)
    high = np.float32(np.int32(bits >> np.uint64(40)))
    low = np.float32(np.int32(bits & np.uint64(0xFFFFFF)))
    return high * scale, low * scale
