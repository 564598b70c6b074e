"""Each flag of a fit in one plain sentence, with what to do."""

from collections.abc import Callable

import numpy as np

from fitkit._fitting.estimate import Estimate
from fitkit._messages import listing


def explain(estimate: Estimate) -> dict[str, str]:
    return {flag: _WORDING[flag](estimate) for flag in estimate.flags}


def rival_constants(estimate: Estimate) -> dict[str, float]:
    rival = dict(zip(estimate.plan.curve.names, estimate.solution.rival_theta[0].tolist(), strict=True))
    return {name: rival[name] for name in estimate.free}


def _named(estimate: Estimate, mask: np.ndarray) -> list[str]:
    chosen = {name for name, flagged in zip(estimate.plan.curve.names, mask[0], strict=True) if flagged}
    return [name for name in estimate.free if name in chosen]


def _at_bound(estimate: Estimate) -> str:
    held = [f"{name} = {estimate.values[name]:.5g}" for name in _named(estimate, estimate.solution.on_bound())]
    if estimate.solution.on_constraint()[0] and estimate.equation.constraint:
        held.append(f"{estimate.equation.constraint.name} = 0 on some row")
    return (
        f"The best fit lies on a bound ({listing(held)}), where a standard error means little: "
        "use profile intervals, and widen the bound, fix the constant or try another equation."
    )


def _not_identifiable(estimate: Estimate) -> str:
    names, solution = _named(estimate, estimate.findings.undetermined), estimate.solution
    index = [estimate.plan.curve.names.index(name) for name in names]
    loadings = solution.null[0] if solution.null.any() else solution.factor[0] * solution.scale[0, :, None]
    directions, sizes, _ = np.linalg.svd(loadings, full_matrices=False)
    weakest = directions[:, sizes > 0.5 * sizes[0]]
    partners = {estimate.plan.curve.names[place] for place in np.flatnonzero(np.linalg.norm(weakest, axis=1) > 0.3)}
    involved = [name for name in estimate.free if name in partners.union(names)]
    # One constant for each direction that the data cannot see; later ones are usually the higher-order terms.
    to_fix, rest = [], weakest[index]
    for _ in range(min(weakest.shape[1], len(names))):
        lengths = np.linalg.norm(rest, axis=1)
        if lengths.max() > 1e-6:
            place = int(np.flatnonzero(lengths > 0.5 * lengths.max())[-1])
            to_fix.append(names[place])
            rest = rest - np.outer(rest @ rest[place], rest[place]) / lengths[place] ** 2
    fault = (
        f"cannot separate {listing(involved, 12)}, which trade off against each other"
        if len(involved) > 1
        else f"do not determine {involved[0]}"
    )
    return f"The data {fault}: fix {listing(to_fix or names[-1:])} at a known value, or measure over a wider range."


def _rival_minimum(estimate: Estimate) -> str:
    def constants(values: dict[str, float]) -> str:
        return ", ".join(f"{name} = {values[name]:.4g}" for name in estimate.free)

    return (
        f"Another minimum fits about as well ({constants(rival_constants(estimate))}; RSS"
        f" {estimate.solution.rival_rss[0]:.4g}) as this one ({constants(estimate.values)}; RSS {estimate.rss:.4g}):"
        " choose between them with a bound, on physical grounds."
    )


def _outlier(estimate: Estimate) -> str:
    flagged = estimate.in_table_order(estimate.findings.outliers)
    worst = np.nan_to_num(estimate.relative_deviation[flagged])
    size = f"{'up to ' * (len(worst) > 1)}{100 * np.abs(worst).max():.2g} % off"
    own = [model.outlier_advice for model in estimate.settings.error_models if model.outlier_advice]
    advice = (own or ["check {it}, or use --robust; nothing was removed"])[-1].format(
        it="them" if len(worst) > 1 else "it"
    )
    return (
        f"The scatter of the other rows does not explain {estimate.dataset.name_rows(estimate.rows[flagged])} ({size}):"
        f" {advice}."
    )


def _extrapolated(estimate: Estimate) -> str:
    name = next(name for name, beyond in estimate.findings.beyond.items() if beyond[0])
    along = estimate.variables[estimate.plan.reported[name].within or ""]
    if not np.isfinite(estimate.values[name]):
        return f"The fitted curve has no maximum, so {name} does not exist: measure further, or use another equation."
    return (
        f"{name} = {estimate.values[name]:.4g} lies outside the measured range, {along.min():.4g} to {along.max():.4g},"
        " so it is only an effective constant: do not report it as an observed maximum."
    )


def _unphysical(estimate: Estimate) -> str:
    names = [name for name, broken in estimate.findings.unphysical.items() if broken[0]]
    how = "outside its bounds" if names[0] in estimate.plan.tied else "negative on some rows"
    return (
        f"With these constants, {listing(names)} {'is' if len(names) == 1 else 'are'} {how}, which is impossible: treat"
        " the equation as an interpolation only."
    )


_WORDING: dict[str, Callable[[Estimate], str]] = {
    "not_converged": lambda _: (
        "The solver stopped before it reached a minimum, often because a constant runs off without limit: do not use"
        " these constants; fix or bound one, or try another equation."
    ),
    "at_bound": _at_bound,
    "not_identifiable": _not_identifiable,
    "rival_minimum": _rival_minimum,
    "open_interval": lambda _: (
        "An interval is open, because the data allow values up to a bound or without limit on that side: quote only the"
        " closed side, or measure over a wider range."
    ),
    "no_degrees_of_freedom": lambda _: (
        "There are only as many rows as constants, so the scatter and the errors cannot be estimated: add rows, or fix"
        " a constant."
    ),
    "outlier": _outlier,
    "systematic_residuals": lambda _: (
        "The residuals follow a pattern instead of scattering, so the equation misses part of the trend and the errors"
        " are too small: look at the residual plot, and compare other equations."
    ),
    "extrapolated": _extrapolated,
    "unphysical": _unphysical,
}
