"""The formulas of the laws that are no mixtures of others, under the rules of `formulas`."""

import math
from typing import Protocol

from scipy.special.cython_special import gammainc, gammaincc, ndtri_exp


class Numbers(Protocol):
    """A law's parameters: a tuple in Python, a table in the kernel."""

    def __getitem__(self, index: int, /) -> float: ...


FIXED = 0  # value
EXPONENTIAL = 1  # rate
WEIBULL = 2  # shape, scale, location
GAMMA = 3  # shape, scale, log Γ(shape)
HYPEREXPONENTIAL = 4  # n, n probabilities, n rates in rising order
LOGNORMAL = 5  # mu, sigma, the age at which the hazard peaks
UNIFORM = 6  # low, high
HISTOGRAM = 7  # n, then the n edges of cells of equal mass
TABULATED = 8  # n, low, high, n stretched ages, n logs of the cumulative hazard
NORMAL = 9  # mean and standard deviation before the cut at 0, and the cumulative hazard that is cut off
TRIANGULAR = 10  # low, mode, high
GOMPERTZ = 11  # rate, growth
LOGLOGISTIC = 12  # shape, scale, the age at which the hazard peaks

HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
# Over fewer e-folds of a normal density than this, a difference of its integrals would lose digits.
SHORT_SPAN = 0.03


def safe_exp(x: float) -> float:
    return math.exp(x) if x < 709.0 else math.inf


def cell(p: Numbers, first: int, n: int, x: float) -> int:
    """Index of the left edge of x's cell among n rising edges; the end cells reach outwards."""
    low, high = first, first + n - 1
    while high - low > 1:
        middle = (low + high) // 2
        if p[middle] <= x:
            low = middle
        else:
            high = middle
    return low


def normal_cumulative(z: float) -> float:
    if z < 0.0:
        return -math.log1p(-0.5 * math.erfc(-z / math.sqrt(2.0)))
    if z < 36.0:
        return -math.log(0.5 * math.erfc(z / math.sqrt(2.0)))
    r = 1.0 / (z * z)  # erfc underflows here, so use Mills' ratio
    return 0.5 * z * z + math.log(z) + HALF_LOG_TWO_PI - math.log1p(r * (r * (3.0 - 15.0 * r) - 1.0))


def normal_hazard(z: float) -> float:
    if z < 36.0:
        return math.exp(normal_cumulative(z) - 0.5 * z * z - HALF_LOG_TWO_PI)
    r = 1.0 / (z * z)
    return z / (1.0 + r * (r * (3.0 - 15.0 * r) - 1.0))


def _cut_normal_cumulative(p: Numbers, age: float) -> float:
    x, z = age / p[1], (age - p[0]) / p[1]
    if x * (1.0 + p[0] / p[1]) > SHORT_SPAN:
        return normal_cumulative(z) - p[2]
    a, b = x * x, (x * (z - 0.5 * x)) ** 2  # the midpoint rule, with two corrections
    middle = math.exp(p[2] - 0.5 * (z - 0.5 * x) * (z - 0.5 * x) - HALF_LOG_TWO_PI)
    return -math.log1p(-x * middle * (1.0 + (b - a) / 24.0 + (b * b - 6.0 * a * b + 3.0 * a * a) / 1920.0))


def _cut_normal_inverse(p: Numbers, target: float) -> float:
    centre = p[0] / p[1]
    if target * (1.0 + centre) >= SHORT_SPAN * normal_hazard(-centre):
        return p[0] - p[1] * float(ndtri_exp(-target - p[2]))
    age = 0.0
    for _ in range(5):  # Newton's method, where the hazard is all but constant
        age += (target - _cut_normal_cumulative(p, age)) / normal_hazard(age / p[1] - centre) * p[1]
    return age


def _triangular_survival(p: Numbers, age: float) -> float:
    """Within the support. This and its complement are sums of positive terms, and so keep their digits."""
    low, mode, high = p[0], p[1], p[2]
    if age >= mode:
        return (high - age) / (high - low) * ((high - age) / (high - mode))
    return (high - mode + (mode - age) * (1.0 + (age - low) / (mode - low))) / (high - low)


def _triangular_cumulative(p: Numbers, age: float) -> float:
    low, mode, high = p[0], p[1], p[2]
    if not low < age < high:
        return 0.0 if age <= low else math.inf
    if age <= mode:
        ended = (age - low) / (high - low) * ((age - low) / (mode - low))
    else:
        ended = (mode - low + (age - mode) * (1.0 + (high - age) / (high - mode))) / (high - low)
    return -math.log1p(-ended) if ended < 0.5 else -math.log(_triangular_survival(p, age))


def _triangular_hazard(p: Numbers, age: float) -> float:
    low, mode, high = p[0], p[1], p[2]
    if not low <= age < high:
        return 0.0 if age < low else math.inf
    if age >= mode:
        return 2.0 / (high - age)
    return 2.0 * ((age - low) / (mode - low)) / (high - low) / _triangular_survival(p, age)


def _triangular_inverse(p: Numbers, target: float) -> float:
    low, mode, high = p[0], p[1], p[2]
    at_mode = math.log1p((mode - low) / (high - mode)) if mode < high else math.inf
    if target < at_mode:
        return min(mode, low + math.sqrt(-math.expm1(-target) * (high - low)) * math.sqrt(mode - low))
    return min(high, mode - (high - mode) * math.expm1(0.5 * (at_mode - target)))


def _gompertz_cumulative(p: Numbers, age: float) -> float:
    x = p[1] * age
    if x < 40.0:
        return p[0] * age * (math.expm1(x) / x if x > 0.0 else 1.0)
    return safe_exp(x + math.log(p[0]) - math.log(p[1]))


def _gompertz_inverse(p: Numbers, target: float) -> float:
    x = target / p[0] * p[1] if p[1] > 0.0 else 0.0
    if x < 1e17:
        return target / p[0] * (math.log1p(x) / x if x > 0.0 else 1.0)
    return (math.log(target) + math.log(p[1]) - math.log(p[0])) / p[1]


def _log_odds(p: Numbers, age: float) -> float:
    """Of having ended by a positive age, under a log-logistic law."""
    ratio = age / p[1]
    return p[0] * (math.log(ratio) if 1e-300 < ratio < 1e300 else math.log(age) - math.log(p[1]))


def _gamma_cumulative(p: Numbers, age: float) -> float:
    shape, x = p[0], age / p[1]
    if shape <= 8.0 and shape == math.floor(shape) and 0.02 * shape * shape < x < 1e30:
        term = total = 1.0  # Erlang's finite sum is several times quicker than the general function
        for k in range(1, int(shape)):
            term *= x / k
            total += term
        if x - math.log(total) > 1e-4:
            return x - math.log(total)
    if x < 0.02 * shape < 1.0:  # young units: a few terms of the series suffice
        term = total = 1.0
        for k in range(1, 10):
            term *= x / (shape + k)
            total += term
        first = math.exp(shape * math.log(x) - x - p[2]) / shape if x > 0.0 else 0.0
        if first < 0.5:
            return -math.log1p(-first * total)
    if x < shape:
        below: float = gammainc(shape, x)
        return -math.log1p(-below) if below < 1.0 else -math.log(gammaincc(shape, x))
    above: float = gammaincc(shape, x)
    if above > 1e-300:
        return -math.log(above)
    return x - shape * math.log(x) + p[2] + math.log(x + 1.0 - shape + (shape - 1.0) / (x + 3.0 - shape))


def _gamma_hazard(p: Numbers, age: float, cumulative: float) -> float:
    x = age / p[1]
    return safe_exp((p[0] - 1.0) * math.log(x) - x - p[2] + cumulative) / p[1] if x > 0.0 else 0.0


def _hyperexponential_cumulative(p: Numbers, age: float) -> float:
    n = int(p[0])
    failed = surviving = 0.0
    for k in range(1, n + 1):
        failed -= p[k] * math.expm1(-p[n + k] * age)
    if failed < 0.5:
        return -math.log1p(-failed)
    for k in range(1, n + 1):
        surviving += p[k] * math.exp((p[n + 1] - p[n + k]) * age)
    return p[n + 1] * age - math.log(surviving)


def _hyperexponential_hazard(p: Numbers, age: float) -> float:
    n = int(p[0])
    density = surviving = 0.0
    for k in range(1, n + 1):
        share = p[k] * math.exp((p[n + 1] - p[n + k]) * age)
        surviving += share
        density += share * p[n + k]
    return density / surviving


def _invert(kind: int, p: Numbers, target: float, guess: float) -> float:
    """Newton's method on log H against log age, where both tails are nearly straight, kept in a bracket."""
    age, low, high = guess, 0.0, math.inf
    for _ in range(200):
        if not 1e-305 < age < 1e305:
            break
        reached = _gamma_cumulative(p, age) if kind == GAMMA else _hyperexponential_cumulative(p, age)
        rate = _gamma_hazard(p, age, reached) if kind == GAMMA else _hyperexponential_hazard(p, age)
        if reached < target:
            low = age
        else:
            high = age
        step = 1.0
        if reached > 0.0 and rate * age > 0.0:
            step = max(-30.0, min(30.0, math.log(target / reached) * reached / (rate * age)))
        age *= math.exp(step)
        if abs(step) < 1e-8:
            break
        if not low < age < high:
            age = math.sqrt(low) * math.sqrt(high)
    return age


def _gamma_guess(p: Numbers, target: float) -> float:
    shape = p[0]
    small = safe_exp((math.log(-math.expm1(-target)) + p[2] + math.log(shape)) / shape)
    root = 1.0 - 1.0 / (9.0 * shape) - float(ndtri_exp(-target)) / math.sqrt(9.0 * shape)  # Wilson-Hilferty
    return p[1] * max(small, shape * root * root * root)


def stretch(low: float, high: float, age: float) -> float:
    """Map the support onto the real line, where log H is close to straight in both tails."""
    return math.log(age - low) - (math.log(high - age) if high < math.inf else 0.0)


def unstretch(low: float, high: float, x: float) -> float:
    return low + (safe_exp(x) if high == math.inf else (high - low) / (1.0 + safe_exp(-x)))


def _tabulated_hazard(p: Numbers, k: int, age: float) -> float:
    n = int(p[0])
    slope = (p[k + n + 1] - p[k + n]) / (p[k + 1] - p[k])
    cumulative = safe_exp(p[k + n] + slope * (stretch(p[1], p[2], age) - p[k]))
    return cumulative * slope * (1.0 / (age - p[1]) + 1.0 / (p[2] - age))


def _histogram_hazard(p: Numbers, k: int, age: float) -> float:
    room = (p[0] - 1.0 - k) * (p[k + 1] - p[k]) + (p[k + 1] - age)
    return 1.0 / room if room > 0.0 else math.inf


def cumulative_hazard(kind: int, p: Numbers, age: float) -> float:
    """Minus the log of the probability of lasting beyond `age`."""
    if kind == FIXED:
        return math.inf if age >= p[0] else 0.0
    if age <= 0.0 or age == math.inf:
        return max(age, 0.0)
    if kind == EXPONENTIAL:
        return p[0] * age
    if kind == WEIBULL:
        x = (age - p[2]) / p[1]
        return safe_exp(p[0] * math.log(x)) if x > 0.0 else 0.0
    if kind == LOGNORMAL:
        return normal_cumulative((math.log(age) - p[0]) / p[1])
    if kind == GAMMA:
        return _gamma_cumulative(p, age)
    if kind == HYPEREXPONENTIAL:
        return _hyperexponential_cumulative(p, age)
    if kind == UNIFORM:
        return math.log1p(max(age - p[0], 0.0) / (p[1] - age)) if age < p[1] else math.inf
    if kind == NORMAL:
        return _cut_normal_cumulative(p, age)
    if kind == TRIANGULAR:
        return _triangular_cumulative(p, age)
    if kind == GOMPERTZ:
        return _gompertz_cumulative(p, age)
    if kind == LOGLOGISTIC:
        x = _log_odds(p, age)
        return max(x, 0.0) + math.log1p(math.exp(-abs(x)))
    n = int(p[0])
    if age <= p[1]:
        return 0.0
    if age >= (p[n] if kind == HISTOGRAM else p[2]):
        return math.inf
    if kind == HISTOGRAM:
        k = cell(p, 1, n, age)
        width = p[k + 1] - p[k]
        return math.log1p(((k - 1) * width + (age - p[k])) / ((n - 1 - k) * width + (p[k + 1] - age)))
    x = stretch(p[1], p[2], age)
    k = cell(p, 3, n, x)
    return safe_exp(p[k + n] + (p[k + n + 1] - p[k + n]) * (x - p[k]) / (p[k + 1] - p[k]))


def _hazard_at_start(power: float, scale: float) -> float:
    """The limit at age 0 of a hazard whose integral starts as (age / scale) ** power."""
    return 0.0 if power > 1.0 else (1.0 / scale if power == 1.0 else math.inf)


def hazard(kind: int, p: Numbers, age: float) -> float:
    """The rate of ending at `age`, given survival so far. A fixed duration has none before its end."""
    if kind == EXPONENTIAL:
        return p[0]
    if kind == WEIBULL:
        x = (age - p[2]) / p[1]
        if x > 0.0:
            return p[0] / p[1] * safe_exp((p[0] - 1.0) * math.log(x))
        return _hazard_at_start(p[0], p[1]) if x == 0.0 else 0.0
    if kind == LOGNORMAL:
        if age <= 0.0:
            return 0.0
        z = (math.log(age) - p[0]) / p[1]
        return safe_exp(normal_cumulative(z) - 0.5 * z * z - HALF_LOG_TWO_PI) / (p[1] * age)
    if kind == GAMMA:
        return _gamma_hazard(p, age, _gamma_cumulative(p, age)) if age > 0.0 else _hazard_at_start(p[0], p[1])
    if kind == HYPEREXPONENTIAL:
        return _hyperexponential_hazard(p, age)
    if kind == FIXED:
        return 0.0 if age < p[0] else math.inf
    if kind == UNIFORM:
        return 0.0 if age < p[0] else (1.0 / (p[1] - age) if age < p[1] else math.inf)
    if kind == NORMAL:
        return normal_hazard((age - p[0]) / p[1]) / p[1]
    if kind == TRIANGULAR:
        return _triangular_hazard(p, age)
    if kind == GOMPERTZ:
        return safe_exp(math.log(p[0]) + p[1] * age) if p[1] > 0.0 else p[0]
    if kind == LOGLOGISTIC:
        return p[0] / (age * (1.0 + safe_exp(-_log_odds(p, age)))) if age > 0.0 else 0.0
    n = int(p[0])
    if age < p[1]:
        return 0.0
    if kind == HISTOGRAM:
        return _histogram_hazard(p, cell(p, 1, n, age), age)
    if age >= p[2]:
        return math.inf
    age = max(age, p[1] + max(1e-100, 4e-16 * p[1]))
    return _tabulated_hazard(p, cell(p, 3, n, stretch(p[1], p[2], age)), age)


def inverse_cumulative_hazard(kind: int, p: Numbers, target: float) -> float:
    """The age at which the cumulative hazard reaches `target`."""
    if kind == EXPONENTIAL:
        return target / p[0]
    if kind == FIXED:
        return p[0]
    target = min(max(target, 1e-300), 1e300)
    if kind == WEIBULL:
        return p[2] + p[1] * safe_exp(math.log(target) * (1.0 / p[0]))
    if kind == LOGNORMAL:
        return safe_exp(p[0] - p[1] * float(ndtri_exp(-target)))
    if kind == UNIFORM:
        return p[0] - (p[1] - p[0]) * math.expm1(-target)
    if kind == GAMMA:
        return _invert(kind, p, target, _gamma_guess(p, target))
    if kind == HYPEREXPONENTIAL:
        return _invert(kind, p, target, target / _hyperexponential_hazard(p, 0.0))
    if kind == NORMAL:
        return _cut_normal_inverse(p, target)
    if kind == TRIANGULAR:
        return _triangular_inverse(p, target)
    if kind == GOMPERTZ:
        return _gompertz_inverse(p, target)
    if kind == LOGLOGISTIC:
        return p[1] * safe_exp((target + math.log(-math.expm1(-target))) / p[0])
    n = int(p[0])
    if kind == HISTOGRAM:
        cells = -math.expm1(-target) * (n - 1)
        k = min(int(cells), n - 2) + 1
        return p[k] + (cells - (k - 1)) * (p[k + 1] - p[k])
    y = math.log(target)
    k = cell(p, 3 + n, n, y)
    return unstretch(p[1], p[2], p[k - n] + (p[k - n + 1] - p[k - n]) * (y - p[k]) / (p[k + 1] - p[k]))


def hazard_bound(kind: int, p: Numbers, start: float, end: float) -> float:
    """The largest hazard between two ages; infinite if they enclose a pole."""
    bound = max(hazard(kind, p, start), hazard(kind, p, end))
    if kind in (WEIBULL, LOGNORMAL, LOGLOGISTIC) and start < p[2] < end:
        return max(bound, hazard(kind, p, p[2]))
    if kind in (HISTOGRAM, TABULATED) and bound < math.inf and end > p[1]:
        n = int(p[0])
        if start < p[1]:
            bound = max(bound, hazard(kind, p, p[1]))
        first = 1 if kind == HISTOGRAM else 3
        k = first
        if start > p[1]:
            k = cell(p, first, n, start if kind == HISTOGRAM else stretch(p[1], p[2], start))
        while k < first + n - 2:  # inside a cell the hazard has no peak, so only the edges count
            k += 1
            edge = p[k] if kind == HISTOGRAM else unstretch(p[1], p[2], p[k])
            if edge > end:
                break
            if kind == HISTOGRAM:
                bound = max(bound, _histogram_hazard(p, k - 1, edge), _histogram_hazard(p, k, edge))
            else:
                bound = max(bound, _tabulated_hazard(p, k - 1, edge), _tabulated_hazard(p, k, edge))
    return bound
