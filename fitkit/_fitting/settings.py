"""Everything that the user can choose about a fit, checked and in plain values."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fitkit._errors import InputError
from fitkit._messages import require_choice

METHODS = ("wald", "profile", "bootstrap")
SCALES = ("linear", "log")
_FEWEST_TAIL_SAMPLES = 2


@dataclass
class IntervalChoice:
    method: str = "wald"
    level: float = 0.95
    samples: int = 2000
    seed: int = 0

    def __post_init__(self) -> None:
        require_choice("kind of interval", self.method, METHODS)
        require_level(self.level)
        if (
            not isinstance(self.seed, numbers.Integral)
            or self.seed < 0
            or not isinstance(self.samples, numbers.Integral)
        ):
            raise InputError("seed and samples must be whole numbers, and not negative.")
        self.level, self.samples, self.seed = float(self.level), int(self.samples), int(self.seed)
        fewest = math.ceil(2 * _FEWEST_TAIL_SAMPLES / (1 - self.level) - 1e-9)
        if self.method == "bootstrap" and self.samples < fewest:
            raise InputError(f"{self.samples} samples cannot place a {self.level:.4g} interval. Use at least {fewest}.")


def require_level(level: float) -> None:
    if not isinstance(level, float | int) or not 0 < level < 1:
        raise InputError(f"The level must lie between 0 and 1, as 0.95 does; {level!r} does not.")


def require_jobs(jobs: int) -> None:
    if not isinstance(jobs, numbers.Integral) or jobs == 0:
        raise InputError(f"jobs must be a number of workers, or -1 for one a core; {jobs!r} is neither.")


@dataclass
class Settings:
    y: str | None = None
    against: str | None = None
    by: tuple[str, ...] = ()
    share: tuple[str, ...] = ()
    fix: dict[str, float] = field(default_factory=dict)
    start: dict[str, float] = field(default_factory=dict)
    bound: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)
    expr: dict[str, str] = field(default_factory=dict)
    scale: str | None = None
    sigma: Any = None
    sigma_x: dict[str, Any] = field(default_factory=dict)
    known_sigma: bool = False
    robust: bool = False
    interval: IntervalChoice = field(default_factory=IntervalChoice)

    def __post_init__(self) -> None:
        self.fix = {name: _finite("fix", name, value) for name, value in _items("fix", self.fix)}
        self.start = {name: _finite("start", name, value) for name, value in _items("start", self.start)}
        self.bound = {name: _bound(name, value) for name, value in _items("bound", self.bound)}
        self.expr = {name: str(text) for name, text in _items("expr", self.expr)}
        self.sigma_x = dict(_items("sigma_x", self.sigma_x))
        if self.scale is not None:
            require_choice("scale", self.scale, SCALES)
        if self.sigma is None and (self.known_sigma or self.sigma_x):
            raise InputError("known_sigma and sigma_x need the uncertainty of the fitted quantity too. Give sigma.")
        if self.robust and (self.known_sigma or self.sigma_x):
            raise InputError(
                "A robust fit takes its scale from the scatter, so it cannot be combined with known_sigma or sigma_x."
            )
        fitted = {*self.start, *self.share}
        if twice := self.fix.keys() & {*fitted, *self.expr} or self.expr.keys() & fitted:
            raise InputError(
                f"{min(twice)} can be fixed, tied by an expression, or fitted (started or shared), but only one of"
                " these."
            )


def _items(option: str, given: Any) -> Any:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{option} takes a dict by name, such as {{'T0': ...}}, not {type(given).__name__}.")
    return (given or {}).items()


def _finite(option: str, name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{option}: {name} must be a finite number, not {value!r}.")
    return float(value)


def _bound(name: str, pair: Any) -> tuple[float | None, float | None]:
    try:
        low, high = (None if side is None else float(side) for side in pair)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The bound of {name} must be (low, high), with None for a side that stays as it is."
        ) from error
    if not (-math.inf if low is None else low) < (math.inf if high is None else high):
        raise InputError(f"The lower bound of {name} must be below the upper one. To hold it at one value, fix it.")
    return low, high
