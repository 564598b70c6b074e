"""Optimal design: which points, added to those measured, tell most about the constants.

Slopes are whitened, so that the information of the measured rows is the identity, and a new point with the slopes g
adds g gᵀ to it. Rows of one cluster also share an offset, which makes the covariance a sandwich.

References:
    V. V. Fedorov, Theory of Optimal Experiments (1972): the exchange of one point at a time.
    A. C. Atkinson, A. N. Donev, R. D. Tobias, Optimum Experimental Designs, with SAS (2007): D- and c-optimality.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fitkit._arrays import Array, Selection

_MOST_SWEEPS = 60
_PROGRESS = 1e-10  # in the logarithm of the criterion
_ZOOMS, _ZOOM_FACTOR = 4, 4  # each time, the steps around a point get this much smaller


@dataclass(frozen=True)
class Points:
    """Candidates or a design.

    Attributes:
        places: (k, variables).
        slopes: Whitened, (k, p).
        offsets: What an offset of its cluster does to each, in units of its own scatter, (k,).
        clusters: (k,); -1 for a point that shares its offset with no other.
    """

    places: Array
    slopes: Array
    offsets: Array
    clusters: Array

    def __getitem__(self, which: Selection) -> Points:
        return Points(*(values[which] for values in vars(self).values()))

    def __add__(self, other: Points) -> Points:
        return Points(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def __len__(self) -> int:
        return len(self.places)


@dataclass(frozen=True)
class Criterion:
    """The logarithm of what is to be made small: the variance along `target` (p,), or else the determinant.

    `totals` (clusters, p) are the sums of offset times slopes over the measured rows of each cluster, if any.
    """

    target: Array | None
    totals: Array | None = None

    def _matrices(self, design: Points) -> tuple[Array, Array, Array]:
        """The information, the covariance of the score, and the totals with one more row for lone points."""
        information = np.eye(design.slopes.shape[1]) + design.slopes.T @ design.slopes
        if self.totals is None:
            return information, information, information
        totals, pulls = np.vstack([self.totals, 0 * self.totals[:1]]), design.slopes * design.offsets[:, None]
        alone = design.clusters < 0
        np.add.at(totals, design.clusters[~alone], pulls[~alone])
        return information, information + totals.T @ totals + pulls[alone].T @ pulls[alone], totals

    def covariance(self, design: Points) -> Array:
        information, score, _ = self._matrices(design)
        inverse = np.linalg.inv(information)
        return inverse if self.totals is None else inverse @ score @ inverse

    def with_each(self, design: Points, candidates: Points) -> Array:
        """The criterion with each one of the candidates added to the design, (k,)."""
        information, score, totals = self._matrices(design)
        inverse = np.linalg.inv(information)
        moved = candidates.slopes @ inverse
        gain = 1 + (moved * candidates.slopes).sum(axis=1)
        if self.target is not None:
            along = self.target @ inverse - moved * (moved @ self.target / gain)[:, None]  # by Sherman and Morrison
            if self.totals is None:
                return np.log(np.maximum(along @ self.target, 1e-300))
            changes = sum(sign * (along * term).sum(axis=1) ** 2 for sign, term in _added(totals, candidates))
            return np.log(((along @ score) * along).sum(axis=1) + changes)
        volume = np.linalg.slogdet(information)[1] + np.log(gain)
        if self.totals is None:
            return -volume
        signs, terms = (np.array(part) for part in zip(*_added(totals, candidates), strict=True))
        inner = np.einsum("akp,bkp->kab", terms @ np.linalg.inv(score), terms) * signs  # the determinant lemma
        return np.linalg.slogdet(score)[1] + np.linalg.slogdet(np.eye(len(signs)) + inner)[1] - 2 * volume


def _added(totals: Array, candidates: Points) -> Iterator[tuple[int, Array]]:
    """The terms ±v vᵀ by which a candidate changes the covariance of the score."""
    before = totals[candidates.clusters]
    yield 1, candidates.slopes
    yield 1, before + candidates.slopes * candidates.offsets[:, None]
    yield -1, before


def best_design(criterion: Criterion, candidates: Points, count: int, starts: int) -> tuple[float, Points]:
    """The criterion and the design, by exchange from the greedy one and from seeded random ones."""
    greedy = candidates[:0]
    for _ in range(count):
        greedy += candidates[[int(criterion.with_each(greedy, candidates).argmin())]]
    draws = np.random.default_rng(0).integers(len(candidates), size=(starts, count))
    designs = (greedy, *(candidates[draw] for draw in draws))
    return min((_exchanged(criterion, one, lambda _: candidates) for one in designs), key=lambda found: found[0])


def refined(criterion: Criterion, design: Points, near: Callable[[Points, float], Points]) -> Points:
    """`near` gives candidates around a point, within that share of the first grid's step."""
    for zoom in range(_ZOOMS):
        share = float(_ZOOM_FACTOR) ** -zoom
        design = _exchanged(criterion, design, lambda point, share=share: near(point, share))[1]  # type: ignore[misc]
    return design


def _exchanged(criterion: Criterion, design: Points, offered: Callable[[Points], Points]) -> tuple[float, Points]:
    value = np.inf
    for _ in range(_MOST_SWEEPS):
        before = value
        for _ in range(len(design)):  # the first point leaves, and the best joins at the end
            options = design[:1] + offered(design[:1])
            values = criterion.with_each(design[1:], options)
            best = int(np.nanargmin(values))
            design, value = design[1:] + options[[best]], float(values[best])
        if not value < before - _PROGRESS:
            break
    return value, design
