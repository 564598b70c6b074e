"""Numbers as a chemist prints them: the error to two digits, and the value to the same place."""

import math
from collections.abc import Iterable

UNKNOWN = "–"


def significant(value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return UNKNOWN
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e6 else f"{value:.{digits}g}"


def statistic(value: float, digits: int = 3) -> str:
    """As `significant`, but with its trailing zeros, which a column of statistics needs."""
    return f"{value:#.{digits}g}".rstrip(".") if 0 < abs(value) < 10**digits - 1 else significant(value, digits)


def rounded(value: float, stderr: float, *others: float, more: int = 0) -> list[str]:
    """The value, its error and any limits, to the place of the error's second digit. An infinite limit is "open".

    The value gets `more` digits than that.
    """
    numbers = (value, stderr, *others)
    size = max((abs(number) for number in numbers[:2] if math.isfinite(number)), default=0.0)
    if not stderr > 1e-11 * size or not math.isfinite(stderr):
        texts: Iterable[str] = (
            significant(number, {0: 6 + more, 1: 2}.get(position, 6)) for position, number in enumerate(numbers)
        )
    else:
        place = math.floor(math.log10(float(f"{stderr:.1e}"))) - 1
        power = math.floor(math.log10(size)) if size < 1e-3 or size >= 1e6 else 0
        suffix, places = f"e{power}" if power else "", [place - more, *[place] * (len(numbers) - 1)]
        texts = (
            f"{round(number, -last) / 10.0**power + 0.0:.{max(power - last, 0)}f}{suffix}"
            for number, last in zip(numbers, places, strict=True)
        )
    return [
        UNKNOWN if math.isnan(number) else "open" if math.isinf(number) else text
        for number, text in zip(numbers, texts, strict=True)
    ]


def nines(r_squared: float) -> str:
    """Enough decimals to show two digits of what is missing from 1."""
    if not math.isfinite(r_squared):
        return UNKNOWN
    return f"{r_squared:.{min(max(1 - math.floor(math.log10(max(1 - r_squared, 1e-9))), 3), 9)}f}"


def percent(fraction: float) -> str:
    return f"{statistic(100 * fraction, 2)} %" if math.isfinite(fraction) else UNKNOWN


def cell(value: object, digits: int = 6) -> str:
    return significant(value, digits) if isinstance(value, float) else "" if value is None else str(value)
