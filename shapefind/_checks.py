"""Checks of options. A bad one raises a ValueError that names it and its valid range."""

import math
from collections.abc import Collection
from numbers import Integral, Real


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`, both included."""
    if not (isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high):
        raise ValueError(f"{name} must be a finite number{_range(low, high)}, not {value!r}")
    return float(value)


def positive(name: str, value: object, high: float = math.inf) -> float:
    """A finite number above 0 and at most `high`."""
    if not (isinstance(value, Real) and math.isfinite(value) and 0 < float(value) <= high):
        limit = f" and at most {high:g}" if high < math.inf else ""
        raise ValueError(f"{name} must be a finite number above 0{limit}, not {value!r}")
    return float(value)


def whole(name: str, value: object, low: float = 1, high: float = math.inf) -> int:
    """An integer from `low` to `high`, both included."""
    if isinstance(value, bool) or not (isinstance(value, Integral) and low <= int(value) <= high):
        raise ValueError(f"{name} must be a whole number{_range(low, high)}, not {value!r}")
    return int(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    """One of the words in `options`."""
    if not (isinstance(value, str) and value in options):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def switch(name: str, value: object) -> bool:
    """True or False, or what equals one of them."""
    if not (getattr(value, "shape", ()) == () and value in (True, False)):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _range(low: float, high: float) -> str:
    if high < math.inf:
        return f" from {low:g} to {high:g}" if low > -math.inf else f" of at most {high:g}"
    return f" of at least {low:g}" if low > -math.inf else ""
