"""lmfit's ModelResult around an optimum that was found elsewhere. All reliance on its workings is here."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import lmfit
import numpy as np
from scipy.special import erf

from fitkit._api.points import paired
from fitkit._equations.equation import Equation
from fitkit._errors import InputError
from fitkit._fitting.estimate import Estimate
from fitkit._fitting.prediction import band
from fitkit._fitting.settings import IntervalChoice
from fitkit._messages import require_choice

ModelOf = Callable[[Equation], lmfit.Model]
_BLANK = vars(lmfit.Parameter("blank", 0.0))


def _probability(sigma: float) -> float:
    """lmfit's convention: below 1 it is a probability already."""
    return float(sigma if sigma < 1 else erf(sigma / math.sqrt(2)))


class AdoptedResult(lmfit.model.ModelResult):
    """Only `params` is built at once. lmfit's other attributes cost more than the fit, and follow on first use."""

    def __init__(self, estimate: Estimate, model_of: ModelOf, given: lmfit.Parameters | None = None) -> None:
        self._estimate, self._model_of, self._given = estimate, model_of, given
        self.params = _parameters(estimate)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or "model" in vars(self) or "_estimate" not in vars(self):
            raise AttributeError(f"'{type(self).__name__}' object has no attribute '{name}'")
        self._complete()
        return getattr(self, name)

    def _complete(self) -> None:
        estimate, params, already = self._estimate, self.params, dict(vars(self))
        sigma, n = estimate.sigma, estimate.n
        weights = None if sigma is None else 1 / sigma
        super().__init__(
            self._model_of(estimate.equation),
            params,
            estimate.y,
            weights,
            "fitkit",
            (estimate.y, weights),
            dict(estimate.variables),
            scale_covar=not estimate.settings.known_sigma,
        )
        self.userfcn = self._residual
        self.init_params = (params if self._given is None else self._given).copy()
        self.var_names, self.nvarys, self.ndata, self.nfree = list(estimate.free), len(estimate.free), n, estimate.dof
        self.init_vals = [
            self.init_params[name].value if name in self.init_params else math.nan for name in estimate.free
        ]
        self.init_values, self.best_values = (
            self.init_params.valuesdict(),
            {name: estimate.values[name] for name in estimate.equation.names},
        )
        self.best_fit, self.components = estimate.fitted, self.model.components
        self.init_fit = self.best_fit if self._given is None else self.model.eval(self.init_params, **self.userkws)
        self.residual = estimate.in_table_order(estimate.solution.problem.residuals(estimate.solution.theta))
        self.chisqr, self.redchi, self.rsquared = estimate.rss, estimate.s**2, estimate.r_squared
        misfit = n * math.log(max(estimate.rss / n, 1e-250))
        self.aic, self.bic = misfit + 2 * self.nvarys, misfit + math.log(n) * self.nvarys
        self.errorbars = bool(np.isfinite(estimate.covariance).any())
        self.covar = estimate.covariance if self.errorbars else None
        self.success, self.aborted, self.nfev = "not_converged" not in estimate.flags, False, None
        self.message = "Fit succeeded." if self.success else "The fit did not converge."
        usable = np.isfinite(estimate.covariance).all() and (estimate.covariance.diagonal() > 0).all() and self.nvarys
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # lmfit 1.3.3 warns of each fixed constant
            self.uvars = params.copy().create_uvars(self.covar) if usable else None
        self.__dict__.update(already)

    def _residual(self, params: lmfit.Parameters, *_: Any, **variables: Any) -> Any:
        """On the scale of the fit, so that lmfit's own functions see the same minimum."""
        estimate, fitted = self._estimate, self.model.eval(params, **variables)
        with np.errstate(all="ignore"):
            residual = np.log(estimate.y / fitted) if estimate.plan.scale == "log" else estimate.y - fitted
        return np.nan_to_num(residual * estimate.weight, nan=1e30, posinf=1e30, neginf=-1e30)

    def fit(self, data: Any = None, params: lmfit.Parameters | None = None, weights: Any = None, **kwargs: Any) -> None:
        """Refit in place, as lmfit does. The scale and the kind of loss stay as they were."""
        settings = self._estimate.settings
        if settings.share or settings.sigma_x or settings.cluster or settings.sigma_common:
            raise InputError(
                "A fit with share, sigma_x, sigma_common or cluster cannot be repeated in place. Call fitkit.fit or"
                " fit_groups again."
            )
        keep = {"scale": self._estimate.plan.scale, "robust": settings.robust, "known_sigma": settings.known_sigma}
        again = self.model.fit(
            self.data if data is None else data,
            self.params if params is None else params,
            self.weights if weights is None else weights,
            **self.userkws | keep | kwargs,
        )
        self.__dict__.clear()
        self.__dict__.update(vars(again))

    def eval(self, params: lmfit.Parameters | None = None, **kwargs: Any) -> Any:
        """The measured quantity at the fitted points, or at the variables given."""
        for name in kwargs:
            require_choice("variable or parameter", name, [*self.userkws, *self.params])
        return super().eval(params, **kwargs)

    def eval_uncertainty(
        self, params: lmfit.Parameters | None = None, sigma: float = 1, dscale: float = 0.01, **kwargs: Any
    ) -> Any:
        """Half the width of the confidence band, in the measured quantity's unit; NaN where it is not known.

        Also sets `dely` and `dely_predicted`. On a log scale the band is not symmetric: `predict` gives both limits.
        """
        if params is not None and params.valuesdict() != self.params.valuesdict():
            raise InputError("The uncertainty belongs to the fitted parameters. Leave out params.")
        for name in kwargs:
            require_choice("variable", name, list(self.userkws))
        paired({name: value for name, value in kwargs.items() if hasattr(value, "iloc")})
        variables = self.userkws | kwargs
        shape = np.broadcast_shapes(*map(np.shape, variables.values()))
        own = not kwargs or all(np.array_equal(variables[name], values) for name, values in self.userkws.items())
        limits = band(
            self._estimate,
            variables,
            _probability(sigma),
            1 / self.weights if own and self.weights is not None else None,
        )
        logarithmic = self._estimate.plan.scale == "log"
        self.dely, self.dely_predicted = (
            (limits.value * np.log(high / limits.value) if logarithmic else high - limits.value).reshape(shape)
            for high in (limits.confidence[1], limits.prediction[1])
        )
        return self.dely

    def conf_interval(
        self, p_names: Sequence[str] | None = None, sigmas: Sequence[float] | None = None, **kwargs: Any
    ) -> dict[str, list[tuple[float, float]]]:
        """Profile-t intervals in lmfit's form, for derived quantities too; with clusters, the jackknife's."""
        if kwargs.get("trace") or kwargs.get("prob_func"):
            raise InputError("conf_interval takes no trace or prob_func here. plot_profile shows the profiles.")
        estimate, levels = self._estimate, sorted(map(_probability, sigmas or (1, 2, 3)))
        for name in p_names or ():
            require_choice("fitted or derived quantity called", name, list(estimate.plan.reported))
        method = "wald" if estimate.solution.jackknife else "profile"
        limits = {level: estimate.limits(IntervalChoice(method, level)) for level in levels}
        self.ci_out = {
            name: [
                *((level, limits[level][name][0]) for level in levels[::-1]),
                (0.0, estimate.values[name]),
                *((level, limits[level][name][1]) for level in levels),
            ]
            for name in p_names or estimate.plan.reported
        }
        return self.ci_out

    def dumps(self, **kws: Any) -> str:
        """lmfit's own format can run code when it is loaded, and would lose most of this result."""
        raise InputError("Save this result with result.save(path), and open it with fitkit.load(path).")


def _parameters(estimate: Estimate) -> lmfit.Parameters:
    params, plan, problem = lmfit.Parameters(), estimate.plan, estimate.solution.problem
    bounds = dict(
        zip(plan.curve.names, zip(problem.low[0].tolist(), problem.high[0].tolist(), strict=True), strict=True)
    )
    for name in plan.constants:
        # Not through the constructor, which is slow and takes bounds of 0 and 1e-14 for equal.
        parameter = object.__new__(lmfit.Parameter)
        vars(parameter).update(_BLANK, _expr_deps=[])
        parameter.value, parameter.vary = estimate.values[name], name in bounds
        params[name] = parameter
        parameter.min, parameter.max = bounds.get(name, (-math.inf, math.inf))
        parameter.init_value = estimate.settings.start.get(name)
        stderr = estimate.stderr.get(name, math.nan)
        parameter.stderr = stderr if math.isfinite(stderr) else None
    for name, row in zip(estimate.free, estimate.correlation.tolist(), strict=True):
        params[name].correl = {
            other: value
            for other, value in zip(estimate.free, row, strict=True)
            if other != name and math.isfinite(value)
        } or None
    for name, text in estimate.settings.expr.items():
        params[name].expr = text.replace("^", "**")
    return params
