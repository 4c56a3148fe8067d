"""Weighted least squares on covariates, as ranks need it: curves, lines and levels."""

import threading
from collections.abc import Hashable

import numpy as np
import scipy

from ...._base import constants as const
from ...._base.arrays import Array, Floats, Ints
from ...._kernels.covariates import categories
from ..ranks.ecdf import ecdf_bounds
from .residuals import room_for_levels

# A basis vector is collinear if the others leave less than this share of its square.
_COLLINEAR = 1e-11
# The splines take at most this share of the rows, and each has at most so many pieces.
_MOST_USED = 1 / 4
_MOST_PIECES = 20
# Values copied at a time.
_PIECE = 2**18


def _pieces(vectors: Floats) -> list[slice]:
    step = _PIECE // max(1, len(vectors)) + 1
    return [slice(first, first + step) for first in range(0, vectors.shape[1], step)]


def dots(a: Floats, b: Floats, w: Floats) -> Floats:
    """Return the weighted dot product of each vector of a with each of b, without a whole copy."""
    return np.asarray(sum(a[:, rows] * w[rows] @ b[:, rows].T for rows in _pieces(a)))


def centred(values: Floats) -> Floats:
    """Move each row's median to 0 and its furthest value to 1 or -1, so that units drop out."""
    values = values - np.median(values, axis=1, keepdims=True)
    reach = np.abs(values).max(axis=1, keepdims=True)
    return np.asarray(values / np.where(reach > 0, reach, 1))


def raised(covariates: Floats, powers: Ints) -> Floats:
    """Raise the times of a trend to their powers, as the regression kernel does."""
    result = covariates.copy()
    degree = max(1, covariates.shape[1] // const.ROWS_PER_DEGREE)
    for j in np.flatnonzero(powers > 0):
        times = covariates[j]
        enters = np.ptp(times) > 0 and powers[j] <= degree
        result[j] = (2 * (times - times.min()) / np.ptp(times) - 1) ** powers[j] if enters else 0
    return result


def _basis(curved: Floats, straight: Floats, w: Floats, free: float) -> Floats:
    """Return the straight covariates, and of each curved one's rank a normal score and a spline."""
    n = w.sum() ** 2 / (w @ w)
    room = _MOST_USED * min(free, n + 1e-9) / max(1, len(curved))
    pieces = max(0, min(_MOST_PIECES, int(np.cbrt(n) + 1e-9), int(room) - 1))
    basis = np.empty((len(straight) + len(curved) * (1 + pieces), len(w)))
    basis[: len(straight)] = centred(straight)
    splines = basis[len(straight) :].reshape(len(curved), 1 + pieces, len(w))
    ranks = np.clip(np.mean(ecdf_bounds(curved, w), axis=0), 1e-12, 1 - 1e-12)
    splines[:, 0] = scipy.special.ndtri(ranks)
    for j in range(pieces):
        splines[:, 1 + j] = np.maximum(ranks - j / pieces, 0)
    return basis


class Projection:
    """The fit on some covariates, each a row of its array. ``n_terms`` omits the constant."""

    def __init__(self, curved: Floats, straight: Floats, codes: Floats, w: Floats) -> None:
        self._w = w
        self._ones = np.ones(len(w))
        self._levels = None
        rank = 1
        if len(codes):
            self._levels = room_for_levels(codes, len(w))
            rank = categories.prepare(codes, np.arange(len(w)), w, self._ones, self._levels)
        self._basis = _basis(curved, straight, w, len(w) - rank + 1)
        lengths = np.sqrt(np.einsum("ij,ij,j->i", self._basis, self._basis, w))
        self._basis /= np.where(lengths > 0, lengths, 1)[:, None]
        self._take_out_levels(self._basis)
        squares, directions = np.linalg.eigh(dots(self._basis, self._basis, w))
        kept = squares > _COLLINEAR
        self._to_orthonormal = directions[:, kept] / np.sqrt(squares[kept])
        self.n_terms = rank - 1 + int(kept.sum())

    def _take_out_levels(self, vectors: Floats) -> None:
        if self._levels is None:
            vectors -= (vectors @ self._w / self._w.sum())[:, None]
        else:
            levels = self._levels._replace(means=np.empty(len(self._w)))  # threads share the rest
            categories.sweep_all(vectors, self._w, self._ones, levels)

    def take_out(self, vectors: Floats) -> None:
        """Turn vectors along the last axis of a contiguous array into their residuals."""
        flat = vectors.reshape(-1, len(self._w))
        self._take_out_levels(flat)
        if len(self._basis):
            along = dots(flat, self._basis, self._w) @ self._to_orthonormal
            for rows in _pieces(flat):
                flat[:, rows] -= along @ self._to_orthonormal.T @ self._basis[:, rows]

    def residuals(self, vectors: Array) -> Floats:
        """Return what the covariates leave of each vector."""
        out = np.array(vectors, np.float64, order="C")
        self.take_out(out)
        return out


class LastProjection:
    """Keeps the last projection, so that threads on the same rows share its large basis."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept = dict[Hashable, Projection]()

    def get(self, key: Hashable, *arguments: Floats) -> Projection:
        """Return the projection that ``key`` names, and make it if it is not the last."""
        with self._lock:
            if key not in self._kept:
                self._kept = {key: Projection(*arguments)}
            return self._kept[key]
