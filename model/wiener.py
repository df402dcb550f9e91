"""First passage of a Wiener process with drift, between two thresholds.

The noise is 1 here. `near` is the distance to the threshold in question, `far` the distance to
the other, and `drift` is positive towards the near one. All arguments broadcast. No exponent is
left to overflow, however large the drift.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel, log_ndtr

from metrochoice.model.arrays import Complexes, Flags, Floats, Indices, Vector
from metrochoice.model.compiled import compiled, inlined
from metrochoice.model.law import ContinuousLaw
from metrochoice.model.special import scaled_erfc

# Images converge fast at short times and the sine series at long ones. With the switch at a
# quarter of the squared width, the first term left out of either is below 1e-13.
_SWITCH = 0.25
_SHIFTS = 2.0 * np.array([-2, -1, 0, 1])  # of the images, in widths
_MODES = np.array([1, 2, 3, 4, 5])
LATE = 0.05
_MANY_MODES = 11
_NEGLIGIBLE = 36.0  # a term that is smaller by this exponent is lost in rounding


def hit_probability(drift: Floats, near: Floats | float, far: Floats | float) -> Floats:
    """Return the probability that the near threshold is reached first."""
    width, pull = near + far, 2 * np.abs(drift)
    towards = far * exprel(-pull * far) / (width * exprel(-pull * width))
    return np.asarray(towards * np.exp(2 * np.minimum(drift, 0) * near))


def mean_time(drift: Floats, near: float, far: float) -> Floats:
    """Return the mean time until either threshold is reached."""
    slight = np.abs(drift) * (near + far) < 1e-5
    reached = hit_probability(drift, near, far) * near - hit_probability(-drift, far, near) * far
    at_zero = near * far * (1 + drift * (near - far) / 3)
    return np.where(slight, at_zero, reached / np.where(slight, 1, drift))


def passage_cdf(time: Floats, drift: Floats, near: Floats | float, far: Floats | float) -> Floats:
    """Return the probability of having reached the near threshold first, by `time`."""
    return _each(_cdfs, time, drift, near, far, hit_probability(drift, near, far))


def mean_survival(
    start: Vector, span: Vector | float, drift: Vector, near: Vector | float, far: Vector | float
) -> Vector:
    """Return the chance of no threshold being reached by a time uniform over `span` from `start`.

    This is the sine series, with terms enough for 1e-10 if `start` is at least `LATE` · width².
    """
    return _each(_mean_survivals, start, span, drift, near, far)


def _each(loop: Callable[[Floats], Vector], *arguments: Floats | float) -> Floats:
    """Broadcast the arguments, and give them to a compiled loop as the rows of one table."""
    table = np.empty((len(arguments), *np.broadcast_shapes(*map(np.shape, arguments))))
    for row, argument in enumerate(arguments):
        table[row] = argument
    return loop(table.reshape(len(table), -1)).reshape(table.shape[1:]).clip(0, 1)


@compiled
def _cdfs(table: Floats) -> Vector:
    cdfs = np.zeros(table.shape[1])
    for k in range(len(cdfs)):
        t, v, near, far, total = table[:, k]
        if t >= _SWITCH * (near + far) ** 2:
            cdfs[k] = total - _still_to_come(t, v, near, near + far)
        elif t > 0:
            cdfs[k] = _sum_of_images(t, v, near, near + far)
    return cdfs


@inlined
def _still_to_come(t: float, v: float, near: float, width: float) -> float:
    """The sine series for the chance of reaching the near threshold after `t`."""
    total = 0.0
    for number in _MODES:
        mode = math.pi * number / width
        rate = (v**2 + mode**2) / 2
        total += math.sin(mode * near) * mode / (width * rate) * math.exp(v * near - rate * t)
        if mode**2 * t / 2 > _NEGLIGIBLE:
            break
    return total


@inlined
def _sum_of_images(t: float, v: float, near: float, width: float) -> float:
    """An image's two parts, as in `_image_tails`, have a common factor that cannot overflow."""
    total, travel, scale = 0.0, abs(v) * t, 1 / math.sqrt(2 * t)
    for shift in _SHIFTS:
        reach = abs(near + width * shift)
        if (reach**2 - near**2) * scale**2 > _NEGLIGIBLE:
            continue
        common = math.exp(v * near - (travel**2 + reach**2) * scale**2) / 2
        direct = common * scaled_erfc(abs(reach - travel) * scale)
        if travel > reach:
            direct = math.exp(v * near - abs(v) * reach) - direct
        total += math.copysign(direct + common * scaled_erfc((reach + travel) * scale), shift)
    return total


@compiled
def _mean_survivals(table: Floats) -> Vector:
    means = np.zeros(table.shape[1])
    for k in range(len(means)):
        start, span, v, near, far = table[:, k]
        for number in range(1, _MANY_MODES + 1):
            mode = math.pi * number / (near + far)
            rate = (v**2 + mode**2) / 2
            away = math.exp(-v * far - rate * start) * (2 * (number % 2) - 1)
            at_start = math.sin(mode * near) * (math.exp(v * near - rate * start) + away)
            over_span = -math.expm1(-rate * span) / (rate * span)
            means[k] += at_start * mode / ((near + far) * rate) * over_span
            if mode**2 * start / 2 > _NEGLIGIBLE:
                break
    return means


def passage_cdf_slopes(time: Floats, drift: Floats, near: Floats, width: float) -> Floats:
    """Return `passage_cdf` and its derivatives by time, drift, near and width, along a first axis.

    `width` is near + far, and is one number. The series are differentiated term by term.
    """
    early, late = _series(time, drift * near, width)
    slopes = np.zeros((5, *early.shape))
    for chosen, series in ((early, _early_slopes), (late, _late_slopes)):
        t, v, a = _at(chosen, time, drift, near)
        slopes[:, chosen] = series(t, v, a, width)
    return slopes


def _series(time: Floats, others: Floats, width: Floats | float) -> tuple[Flags, Flags]:
    """Where to sum images, and where modes, in the shape that all the arguments broadcast to."""
    late = time >= _SWITCH * width**2 + np.zeros(others.shape)
    return (time > 0) & ~late, late


def _at(chosen: Flags, *arguments: Floats | float) -> list[Floats]:
    """Each argument's chosen entries. A single number stays one, which saves work."""
    arrays = map(np.asarray, arguments)
    return [np.broadcast_to(one, chosen.shape)[chosen] if one.ndim else one for one in arrays]


def _image_tails(t: Vector, v: Vector, near: Vector, reach: Floats) -> tuple[Floats, Floats]:
    """The direct and mirrored parts of an image's term in the cdf, at a distance `reach`."""
    speed, root = np.abs(v), np.sqrt(t)
    direct = np.exp(v * near - speed * reach + log_ndtr((speed * t - reach) / root))
    mirrored = np.exp(v * near + speed * reach + log_ndtr(-(speed * t + reach) / root))
    return direct, mirrored


def _modes(
    t: Vector, v: Vector, near: Vector, width: Vector | float
) -> tuple[Floats, Floats, Floats]:
    """Each mode's wave number, its rate of decay, and its term in the density without the sine."""
    mode = np.pi * _MODES[:, None] / width
    rate = (v**2 + mode**2) / 2
    return mode, rate, mode / width * np.exp(v * near - rate * t)


def _early_slopes(t: Vector, v: Vector, near: Vector, width: float) -> tuple[Vector, ...]:
    """`kernel` is an image's term in the density, divided by the image's position."""
    image = near + width * _SHIFTS[:, None]
    direct, mirrored = _image_tails(t, v, near, np.abs(image))
    exponent = v * near - v**2 * t / 2 - image**2 / (2 * t) - 1.5 * np.log(t)
    kernel = np.exp(exponent) / np.sqrt(2 * np.pi)
    cdf, gap = np.copysign(1, _SHIFTS) @ (direct + mirrored), mirrored - direct
    by_image = np.abs(v) * gap - 2 * t * kernel
    return (
        cdf,
        (image * kernel).sum(axis=0),
        near * cdf + np.sign(v) * (image * gap).sum(axis=0),
        v * cdf + by_image.sum(axis=0),
        _SHIFTS @ by_image,
    )


def _late_slopes(t: Vector, v: Vector, near: Vector, width: float) -> tuple[Vector, ...]:
    """The cdf is the probability of a hit, less the part that is still to come."""
    far, pull = width - near, -2 * v
    total = hit_probability(v, near, far)
    of_far, of_width = _log_exprel_slope(np.array([pull * far, pull * width]))
    total_by_far = total * (1 / far + pull * of_far)

    mode, rate, amplitude = _modes(t, v, near, width)
    wave, phase = mode[:, 0], mode * near
    density = np.sin(phase) * amplitude
    remaining = density / rate
    to_come, delayed = remaining.sum(axis=0), remaining * (t + 1 / rate)
    turning = wave @ (np.cos(phase) * amplitude / rate)
    to_come_by_width = (wave**2 @ delayed - 2 * to_come - near * turning) / width
    return (
        total - to_come,
        density.sum(axis=0),
        2 * total * (width * of_width - far * of_far) - near * to_come + v * delayed.sum(axis=0),
        -total_by_far - v * to_come - turning,
        total_by_far - total * (1 / width + pull * of_width) - to_come_by_width,
    )


def _log_exprel_slope(x: Floats) -> Floats:
    """The derivative of log((eˣ − 1) / x)."""
    slight = np.abs(x) < 1e-3
    return np.where(slight, 0.5 + x / 12, (1 / exprel(-x) - 1) / np.where(slight, 1, x))


def _passage_transform(point: Complexes, drift: Floats, near: float, far: float) -> Complexes:
    """Return the Laplace transform of the passage's density at `point`, which must not be 0."""
    root = np.sqrt(drift**2 + 2 * point)
    reflections = np.expm1(-2 * root * far) / np.expm1(-2 * root * (near + far))
    return np.asarray(np.exp((drift - root) * near) * reflections)


@dataclass(frozen=True, eq=False)
class WienerLaw(ContinuousLaw):
    """The drift-diffusion model's law for each of L drifts, in units of the noise."""

    drift: Vector
    accept: float
    reject: float
    non_decision: float

    @cached_property
    def acceptance(self) -> Vector:
        return hit_probability(self.drift, self.accept, self.reject).clip(0, 1)

    @cached_property
    def mean(self) -> Vector:
        return self.non_decision + mean_time(self.drift, self.accept, self.reject)

    @property
    def onset(self) -> float:
        return self.non_decision

    def cdf(self, times: Vector, rows: Indices) -> Floats:
        time, drift = times - self.non_decision, self.drift[rows, None]
        kept = passage_cdf(time, -drift, self.reject, self.accept)
        return np.stack([kept, passage_cdf(time, drift, self.accept, self.reject)])

    def transform(self, points: Complexes) -> Complexes:
        drift = self.drift[:, None]
        kept = _passage_transform(points, -drift, self.reject, self.accept)
        accepted = _passage_transform(points, drift, self.accept, self.reject)
        return np.asarray(np.stack([kept, accepted]) * np.exp(-points * self.non_decision))
