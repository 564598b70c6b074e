"""Which rows of a series are likely to share an error, judged by its variables alone."""

from collections.abc import Sequence

import numpy as np

from fitkit._arrays import Array
from fitkit._chemistry.quantities import CONCENTRATIONS
from fitkit._equations.equation import Data
from fitkit._solver.clusters import numbered

KINDS = SOLUTIONS, REPLICATES, BLOCKS = "solutions of one composition", "sets of replicates", "blocks of the scan"
_BLOCKS = 6  # fewer would leave Student's t large, and more would be too short for a slow drift
_LEAST_MEAN_SIZE = 1.3  # rows a cluster, for the rows to count as grouped at all
_THERMOSTAT = 0.3  # K
_EXPANSION = 0.012  # the molarity of one solution changes by less than this from one temperature to the next
_WIDEST_LEVEL = 8  # times the tolerance; a longer chain of close values is a scan


def natural_clusters(data: Data, variables: Sequence[str]) -> tuple[Array, Array]:
    """The clusters (batch, rows), and the place in KINDS of each series' kind. The rows must be sorted by value."""
    batch, rows = data[variables[0]].shape
    clusters = np.broadcast_to(np.arange(rows) * min(_BLOCKS, rows) // rows, (batch, rows))
    kinds = np.full(batch, KINDS.index(BLOCKS))
    composition = [name for name in variables if name in (*CONCENTRATIONS, "z", "diagonal")]
    for kind, names in ((REPLICATES, variables), (SOLUTIONS, composition if len(composition) < len(variables) else [])):
        for tolerant in (True, False) if names else ():  # what comes later overrules
            found = _alike([_levels(data[name], name, kind) if tolerant else numbered(data[name]) for name in names])
            count = found.max(axis=1) + 1
            grouped = (count > 1) & (rows >= _LEAST_MEAN_SIZE * count)
            if not tolerant:  # a few exact ties must not break up the levels
                grouped &= (kinds != KINDS.index(kind)) | (count < 1.5 * (clusters.max(axis=1) + 1))
            clusters, kinds = np.where(grouped[:, None], found, clusters), np.where(grouped, KINDS.index(kind), kinds)
    return clusters, kinds


def may_be_grouped(data: Data, variables: Sequence[str]) -> bool:
    """A quick answer for the commonest fit, of one variable with no value repeated."""
    first = data[variables[0]]
    return len(variables) > 1 or bool((first[:, 1:] - first[:, :-1] <= _THERMOSTAT * (variables[0] == "T")).any())


def _alike(levels: list[Array]) -> Array:
    clusters = levels[0]
    for more in levels[1:]:
        clusters = numbered(clusters * (more.max() + 1) + more)
    return clusters


def _levels(values: Array, name: str, kind: str) -> Array:
    """Values that differ by no more than a thermostat's drift, or than one solution's expansion, count as one."""
    ranked = np.sort(values, axis=1)
    relative = _EXPANSION * (kind == SOLUTIONS and name in ("c", "m"))
    tolerance = np.broadcast_to(_THERMOSTAT if name == "T" else relative * np.abs(ranked), ranked.shape)
    opens = np.diff(ranked, axis=1, prepend=-np.inf) > tolerance
    lowest = np.maximum.accumulate(np.where(opens, ranked, -np.inf), axis=1)
    is_scan = (ranked - lowest > _WIDEST_LEVEL * tolerance).any(axis=1, keepdims=True)
    keys = np.empty_like(ranked)
    np.put_along_axis(keys, np.argsort(values, axis=1), np.where(is_scan, ranked, lowest), axis=1)
    return numbered(keys)
