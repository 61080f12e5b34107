"""Interval arithmetic that rounds outward, as kernels.

An interval is a pair (low, high) with low < inf, high > -inf and no NaN. A result holds the exact value
at every point of the arguments at which the operation is defined. A sign that is certain is kept, so
that rounding alone never carries a square below zero.
"""

import math

import numpy as np

from shapefind.compiled.decorators import kernel

Interval = tuple[float, float]

ULP = 2.0**-52
_HUGE = float(np.finfo(float).max)
_TINY = 1e-300  # covers whatever underflow loses
_LIBRARY = 4.0  # ulps allowed to the system's exp, log, sin and cos, which promise about one


@kernel
def down(value: float, ulps: float) -> float:
    value = value if value < _HUGE else _HUGE
    return value - abs(value) * (ulps * ULP)


@kernel
def up(value: float, ulps: float) -> float:
    value = value if value > -_HUGE else -_HUGE
    return value + abs(value) * (ulps * ULP)


@kernel
def lesser(a: float, b: float) -> float:
    """Like `min`, in a form that becomes one vector instruction."""
    return a if a < b else b


@kernel
def greater(a: float, b: float) -> float:
    return a if a > b else b


@kernel
def add(a: Interval, b: Interval) -> Interval:
    return down(a[0] + b[0], 1.0), up(a[1] + b[1], 1.0)


@kernel
def subtract(a: Interval, b: Interval) -> Interval:
    return down(a[0] - b[1], 1.0), up(a[1] - b[0], 1.0)


@kernel
def multiply(a: Interval, b: Interval) -> Interval:
    p, q, r, s = _times(a[0], b[0]), _times(a[0], b[1]), _times(a[1], b[0]), _times(a[1], b[1])
    can_be_negative = ((a[0] < 0) & (b[1] > 0)) | ((a[1] > 0) & (b[0] < 0))
    can_be_positive = ((a[1] > 0) & (b[1] > 0)) | ((a[0] < 0) & (b[0] < 0))
    low = down(lesser(lesser(p, q), lesser(r, s)), 1.0) - _TINY
    high = up(greater(greater(p, q), greater(r, s)), 1.0) + _TINY
    return low if can_be_negative else greater(low, 0.0), high if can_be_positive else lesser(high, 0.0)


@kernel
def reciprocal(a: Interval) -> Interval:
    straddles = (a[0] < 0) & (a[1] > 0)
    low = -np.inf if straddles | (a[1] == 0) else down(1 / a[1], 8.0)  # 8, as 1 / huge is subnormal
    high = np.inf if straddles | (a[0] == 0) else up(1 / a[0], 8.0)
    return low, high


@kernel
def absolute(a: Interval) -> Interval:
    return greater(greater(a[0], -a[1]), 0.0), greater(-a[0], a[1])


@kernel
def square(a: Interval) -> Interval:
    near, far = absolute(a)
    return greater(down(near * near, 1.0) - _TINY, 0.0), up(far * far, 1.0) + (_TINY if far > 0 else 0.0)


@kernel
def whole_power(a: Interval, exponent: float) -> Interval:
    """For a whole exponent of at least 1."""
    count = int(exponent)
    start, stop = a if count & 1 else absolute(a)
    low, high = down(start**count, exponent) - _TINY, up(stop**count, exponent) + _TINY
    return greater(low, 0.0) if start >= 0 else low, lesser(high, 0.0) if stop <= 0 else high


@kernel
def sqrt(a: Interval) -> Interval:
    return down(math.sqrt(greater(a[0], 0.0)), 1.0), up(math.sqrt(greater(a[1], 0.0)), 1.0)


@kernel
def exp(a: Interval) -> Interval:
    return greater(down(np.exp(a[0]), _LIBRARY) - _TINY, 0.0), up(np.exp(a[1]), _LIBRARY) + _TINY


@kernel
def log(a: Interval) -> Interval:
    low = math.log(a[0]) if a[0] > 0 else -np.inf
    high = math.log(a[1]) if a[1] > 0 else -np.inf
    return down(low, _LIBRARY), up(high, _LIBRARY)


@kernel
def real_power(base: Interval, exponent: Interval) -> Interval:
    """As in numpy, 0 has every power from 0 on, and a negative number has the whole ones."""
    first, last = np.ceil(exponent[0]), np.floor(exponent[1])
    if base[1] == 0 and (base[0] == 0 or first > last) and exponent[0] > 0:
        return 0.0, 0.0  # exactly, so that this factor cancels the logarithm in a derivative
    low, high = exp(multiply(log(base), exponent))
    if base[0] >= 0 or first > last:
        return low, high
    if base[1] < 0:
        low, high = np.inf, -np.inf
    least, most = exp(multiply(log((-base[1], -base[0])), (first, last)))  # of |base| ** exponent
    if first < last or first % 2 == 0:
        low, high = lesser(low, least), greater(high, most)
    if first < last or first % 2 != 0:
        low, high = lesser(low, -most), greater(high, -least)
    return low, high


@kernel
def wave(a: Interval, is_sine: bool) -> Interval:
    """The sine or the cosine."""
    if not a[1] - a[0] < 2 * math.pi:
        return -1.0, 1.0
    first, last = (math.sin(a[0]), math.sin(a[1])) if is_sine else (math.cos(a[0]), math.cos(a[1]))
    low, high = lesser(first, last), greater(first, last)
    low = greater(down(low, _LIBRARY) - (_TINY if low else 0.0), -1.0)  # only sin(0) is 0, and exactly
    high = lesser(up(high, _LIBRARY) + (_TINY if high else 0.0), 1.0)
    # Counted in turns from a crest, the crests are the whole numbers.
    phase, slack = 0.25 if is_sine else 0.0, 4 * ULP * (1 + abs(a[0]) + abs(a[1]))
    start, stop = a[0] / (2 * math.pi) - phase - slack, a[1] / (2 * math.pi) - phase + slack
    return -1.0 if np.floor(stop - 0.5) >= start - 0.5 else low, 1.0 if np.floor(stop) >= start else high


@kernel
def choose(test: Interval, if_negative: Interval, if_positive: Interval) -> Interval:
    """One of two intervals by the sign of `test`; their hull if it can be zero."""
    low = lesser(if_negative[0] if test[0] <= 0 else np.inf, if_positive[0] if test[1] >= 0 else np.inf)
    high = greater(if_negative[1] if test[0] <= 0 else -np.inf, if_positive[1] if test[1] >= 0 else -np.inf)
    return low, high


@kernel
def direction(along: Interval, rest: Interval) -> Interval:
    """along / sqrt(along**2 + rest), the slope of a Euclidean norm; -1 to 1 at the norm's tip."""
    low = _least_direction(along[0], rest[1] if along[0] > 0 else rest[0])
    return low, -_least_direction(-along[1], rest[1] if along[1] < 0 else rest[0])


@kernel
def _least_direction(along: float, rest: float) -> float:
    squared = along * along + rest
    is_sound = (squared > 1e-280) & (squared < _HUGE)
    return down(along / math.sqrt(squared), 4.0) - _TINY if is_sound else -1.0


@kernel
def _times(a: float, b: float) -> float:
    """An infinite end stands for large numbers, and zero times any of them is zero."""
    product = a * b
    return product if product == product else 0.0
