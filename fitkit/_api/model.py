"""The equations as lmfit Models. Their `fit` runs fitkit's solver."""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

import lmfit
import numpy as np
from numpy.typing import ArrayLike

from fitkit._api.lmfit_bridge import StrictParameter, equation_of, model_function, options_of, require_inside
from fitkit._api.points import paired
from fitkit._api.result import FitResult
from fitkit._chemistry.quantities import CONDITIONS
from fitkit._display.reference import help_text
from fitkit._equations.catalogue import named_equation
from fitkit._equations.custom import arguments_of, formula_equation, function_equation, is_formula
from fitkit._equations.equation import Equation
from fitkit._equations.formula import parse_formula
from fitkit._errors import InputError
from fitkit._fitting.estimate import Estimate
from fitkit._fitting.fits import fit_table
from fitkit._fitting.settings import Settings
from fitkit._messages import announce, names, unknown

_OPTIONS = ("sigma", "sigma_x", "sigma_common", "cluster", "known_sigma", "robust", "scale")


class _Solved(lmfit.Model):
    """What a single equation and a composite share."""

    def make_params(self, verbose: bool = False, **kwargs: Any) -> lmfit.Parameters:
        """As lmfit's, but a misspelt name or a value outside the bounds is an error."""
        blank = super().make_params()
        for name, value in kwargs.items():
            parameter = blank.get(name, blank.get(self.prefix + name))
            if parameter is None:
                raise unknown("parameter", name, blank)
            given = value if isinstance(value, dict) else {"value": value}
            require_inside(
                parameter.name,
                given.get("value", math.nan),
                given.get("min", parameter.min),
                given.get("max", parameter.max),
            )
        params = super().make_params(verbose, **kwargs)
        for parameter in params.values():
            parameter.__class__ = StrictParameter
        return params

    def eval(self, params: lmfit.Parameters | None = None, **kwargs: Any) -> Any:
        """The measured quantity itself, whatever the scale of the fit."""
        paired(
            {name: value for name, value in kwargs.items() if name in self.independent_vars and hasattr(value, "iloc")}
        )
        return np.asarray(super().eval(params, **kwargs))[()]

    def guess(self, data: ArrayLike, x: ArrayLike | None = None, **kwargs: Any) -> lmfit.Parameters:
        """Parameters at the least-squares minimum, with the bounds that the data set. `x` may be the first variable."""
        if x is not None:
            kwargs["x" if "x" in self.independent_vars else self.independent_vars[0]] = x
        estimate = self._estimate(data, None, None, kwargs)
        params, problem = self.make_params(), estimate.solution.problem
        for name, low, high in zip(estimate.plan.curve.names, problem.low[0], problem.high[0], strict=True):
            params[name].min, params[name].max = float(low), float(high)
        for name in (*estimate.fixed, *estimate.free):
            params[name].set(value=estimate.values[name], vary=name in estimate.free)
        return params

    def fit(
        self,
        data: ArrayLike,
        params: lmfit.Parameters | None = None,
        weights: ArrayLike | None = None,
        method: str = "leastsq",
        *,
        scale_covar: bool = True,
        fit_kws: dict[str, object] | None = None,
        nan_policy: str | None = None,
        **kwargs: Any,
    ) -> FitResult:
        """Fit the measured quantity; start values are optional. Gives a `FitResult`.

        `weights` are 1/σ of the data, and `scale_covar=False` takes that σ as known. The keywords `sigma`, `sigma_x`,
        `sigma_common`, `cluster="auto"`, `known_sigma`, `robust` and `scale` of `fitkit.fit` work here too.
        """
        if method not in ("leastsq", "least_squares") or fit_kws or kwargs.pop("iter_cb", None):
            raise InputError(
                "fitkit's models bring their own solver and derivatives, so they take no method, fit_kws or iter_cb."
                " For a robust loss, pass robust=True."
            )
        for unused in ("verbose", "calc_covar", "max_nfev", "coerce_farray"):
            kwargs.pop(unused, None)
        if not scale_covar:
            kwargs["known_sigma"] = True
            kwargs.setdefault("sigma", None if weights is not None else 1.0)
        estimate = self._estimate(data, params, weights, kwargs, nan_policy)
        announce(estimate.dataset.notices)
        return FitResult(estimate, lambda _: self, params)

    def _estimate(
        self,
        data: ArrayLike,
        params: lmfit.Parameters | None,
        weights: ArrayLike | None,
        kwargs: dict[str, Any],
        nan_policy: str | None = None,
    ) -> Estimate:
        equation = equation_of(self)
        extra = {
            name: kwargs.pop(name)
            for name in _OPTIONS
            if name in kwargs and name not in (*equation.variables, *equation.names)
        }
        columns = {name: kwargs.pop(name) for name in equation.variables if name in kwargs}
        for name in kwargs:
            if name not in equation.names and self.prefix + name not in equation.names:
                raise unknown("variable or parameter", name, (*equation.variables, *equation.names))
        if missing := [name for name in equation.variables if name not in columns]:
            raise InputError(f"{equation.name} needs the variable {missing[0]}. Pass it as a keyword: {missing[0]}=...")
        params = self.make_params() if params is None else params.copy()
        for name, value in kwargs.items():
            name = name if name in equation.names else self.prefix + name
            if isinstance(value, lmfit.Parameter):
                params[name] = lmfit.Parameter(name, value.value, value.vary, value.min, value.max, value.expr)
            else:
                require_inside(name, value, params[name].min, params[name].max)
                params[name].value = value
        y_name = "y" if "y" not in columns else "data"
        if weights is not None and extra.get("sigma") is not None:
            raise InputError("Give weights or sigma, not both.")
        uncertain = (
            {"weights": weights}
            if weights is not None
            else {"sigma": extra["sigma"]}
            if np.ndim(extra.get("sigma", 0))
            else {}
        )
        table = paired({**columns, y_name: data, **uncertain})
        if uncertain:
            with np.errstate(divide="ignore"):
                spread = 1 / table["weights"].to_numpy(float) if weights is not None else table["sigma"].to_numpy(float)
            extra["sigma"] = float(spread[0]) if weights is not None and not np.ndim(weights) else spread
        if (nan_policy or self.nan_policy) != "omit" and (empty := table.isna().any(axis=1)).any():
            raise InputError(
                f"Row {empty.idxmax()} has no value of {table.isna().any().idxmax()}. Remove it, or pass"
                " nan_policy='omit'."
            )
        return Estimate(
            fit_table(
                table[[*columns, y_name]],
                equation,
                Settings(y=y_name, **options_of(params, equation), **extra),
            )
        )

    def __add__(self, other: lmfit.Model) -> "Composite":
        return Composite(self, other, operator.add)

    def __sub__(self, other: lmfit.Model) -> "Composite":
        return Composite(self, other, operator.sub)

    def __mul__(self, other: lmfit.Model) -> "Composite":
        return Composite(self, other, operator.mul)

    def __truediv__(self, other: lmfit.Model) -> "Composite":
        return Composite(self, other, operator.truediv)


class _Help:
    """A model's docstring, worded only when it is asked for."""

    def __get__(self, model: "EquationModel | None", _: type) -> str:
        return "One equation as an lmfit Model." if model is None else help_text(model._equation)


class EquationModel(_Solved):
    __doc__ = _Help()

    def __init__(self, equation: Equation, prefix: str = "") -> None:
        self._equation = equation
        super().__init__(
            model_function(equation), list(equation.variables), prefix=prefix or equation.prefix, name=equation.name
        )
        for constant in equation.constants:
            if constant.given:
                value = constant.default if isinstance(constant.default, int | float) else -math.inf
                self.set_param_hint(constant.name, value=value, vary=False)
            else:
                sides = {"min": constant.low, "max": constant.high}
                self.set_param_hint(
                    constant.name, **{side: limit for side, limit in sides.items() if not callable(limit)}
                )


class Composite(_Solved, lmfit.model.CompositeModel):
    """Fitted on the linear scale."""

    def __init__(self, left: lmfit.Model, right: lmfit.Model, op: Callable[..., object]) -> None:
        variables = list(dict.fromkeys((*left.independent_vars, *right.independent_vars)))
        lmfit.model.CompositeModel.__init__(self, left, right, op, independent_vars=variables)


def model(
    name: str | Callable[..., object],
    *,
    prefix: str = "",
    variables: str | Iterable[str] | None = None,
    **options: float | str | None,
) -> lmfit.Model:
    """An equation as an lmfit Model, with its bounds. Its `eval` gives, and its `fit` takes, the measured quantity.

    Args:
        name: A name from `fitkit models`, a formula or a Python function.
        prefix: For the name of every parameter, as in lmfit.
        variables: Of a formula or function. By default T, x, z and m, or a function's first argument.
        **options: Of a built-in model, such as x_degree=2 or dG=4.914.

    Example:
        >>> import fitkit
        >>> vft = fitkit.model("vft")
        >>> result = vft.fit([1.107, 1.528, 2.032, 2.585, 3.218], T=[280, 290, 300, 310, 320])
        >>> list(result.params)
        ['A', 'B', 'T0']
        >>> print(vft.__doc__.splitlines()[0])  # help(vft) has the constants, units and source too
        vft: ln y = A − B/(T − T0)
    """
    if isinstance(name, str) and not is_formula(name):
        if variables is not None:
            raise InputError(f"{name} has its own variables. Leave out variables.")
        return EquationModel(named_equation(name, options), prefix)
    if options:
        raise InputError("Options belong to a built-in model given by its name. Leave them out.")
    known = parse_formula(name).names if isinstance(name, str) else arguments_of(name)
    usual = [symbol for symbol in known if symbol in ("T", "x", "z", "m")] if isinstance(name, str) else known[:1]
    chosen = names(variables) or tuple(usual) or tuple(symbol for symbol in known if symbol in CONDITIONS)
    for variable in chosen:
        if variable not in known:
            raise unknown("name in the equation called", variable, known)
    return EquationModel(
        formula_equation(name, chosen) if isinstance(name, str) else function_equation(name, chosen), prefix
    )
