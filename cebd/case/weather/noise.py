"""Gaussian noise that is correlated in space and time, and the same whoever else asks for it.

A field is a sum of plane waves with random, changing amplitudes, so its value at one place does
not depend on which other places are in the case.
"""

import hashlib
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Series: TypeAlias = NDArray[np.float64]
Memory: TypeAlias = tuple[tuple[float, float], ...]
"""An autocorrelation that is a sum of exponentials: the share of each, and its hours."""

HOURS = 8736
# The plane waves summed to make noise that is correlated in space. The number is part of the
# generator's version: any other gives every synthetic case different weather.
_WAVES = 64
_KM_EAST, _KM_NORTH = 88.0, 111.0  # in a degree, at the latitude of the Eastern US


class Noise:
    """The randomness of one weather year."""

    def __init__(self, seed: int, year: int) -> None:
        self._key = f"{seed} {year}"
        self._amplitudes: dict[str, Series] = {}

    def local(self, name: str) -> Series:
        """White noise of unit variance that belongs to one name."""
        return self._draw(f"local {name}", HOURS)

    def field(self, name: str, latitude: float, longitude: float, reach_km: float) -> Series:
        """White noise of unit variance whose correlation is about exp(-distance / reach)."""
        if name not in self._amplitudes:
            self._amplitudes[name] = self._draw(name, 2 * _WAVES * HOURS).reshape(-1, HOURS)
        phase = _wave_vectors() @ (longitude * _KM_EAST, latitude * _KM_NORTH) / reach_km
        weights = np.concatenate([np.cos(phase), np.sin(phase)]) / np.sqrt(_WAVES)
        values: Series = np.einsum("w,wh->h", weights, self._amplitudes[name])
        return values

    def _draw(self, name: str, count: int) -> Series:
        # NumPy promises never to change this raw stream, unlike that of its distributions.
        # Uniform draws will do, as the sums taken over waves and hours make them Gaussian.
        digest = hashlib.sha256(f"{self._key} {name}".encode()).digest()
        raw = np.random.PCG64(int.from_bytes(digest)).random_raw(count)
        draws: Series = raw.view(np.int64) * (np.sqrt(3) / 2**63)
        return draws


def persist(white: Series, memory: Memory) -> Series:
    """White noise given an autocorrelation, then standardised."""
    values = np.fft.irfft(np.fft.rfft(white) * _gain(memory), HOURS)
    standard: Series = (values - values.mean()) / values.std()
    return standard


def blend(*parts: tuple[float, Series], rest: Series) -> Series:
    """Independent noises of unit variance, each with its loading, made up to unit variance."""
    left = 1 - sum(loading**2 for loading, _ in parts)
    values: Series = sum((loading * part for loading, part in parts), left**0.5 * rest)
    return values


@cache
def _gain(memory: Memory) -> Series:
    lag = np.minimum(np.arange(HOURS), HOURS - np.arange(HOURS))
    autocorrelation = np.sum([share * np.exp(-lag / hours) for share, hours in memory], axis=0)
    return np.sqrt(np.fft.rfft(autocorrelation).real)


@cache
def _wave_vectors() -> Series:
    """Even quantiles of the spectrum of exp(-distance), on a spiral that favours no direction."""
    steps = np.arange(_WAVES)
    length = np.sqrt((1 - (steps + 0.5) / _WAVES) ** -2 - 1)
    angle = steps * np.pi * (np.sqrt(5) - 1) / 2
    return np.column_stack([length * np.cos(angle), length * np.sin(angle)])
