"""Continuous piecewise-linear functions, each an array of rows (x, y) with x rising."""

import numpy as np

from gridwear.engines.compiled import ONE, ZERO, routine
from gridwear.engines.window import Floats

# A point this close to the chord of its neighbours, relative to its value, is no breakpoint.
COLLINEAR = 1e-12


@routine
def push(points: Floats, count: int, x: float, y: float) -> int:
    """Append a point, dropping the last one if it is collinear, and return the new count."""
    if count > 0 and x <= points[count - 1, 0]:
        return count
    if count > 1:
        x0, y0 = points[count - 2, 0], points[count - 2, 1]
        x1, y1 = points[count - 1, 0], points[count - 1, 1]
        off_chord = (y1 - y0) * (x - x0) - (y - y0) * (x1 - x0)
        if abs(off_chord) <= COLLINEAR * (1.0 + abs(y1)) * (x - x0):
            count -= 1
    points[count, 0] = x
    points[count, 1] = y
    return count + 1


@routine
def _on_piece(f: Floats, right: int, x: float) -> float:
    """Return f(x), where row `right` is the first at or beyond x. f is flat outside its domain."""
    if right == 0:
        return f[0, 1]
    if right == len(f):
        return f[right - 1, 1]
    x0, y0 = f[right - 1, 0], f[right - 1, 1]
    return y0 + (f[right, 1] - y0) * (x - x0) / (f[right, 0] - x0)


@routine
def _first_at(f: Floats, x: float) -> int:
    low, high = 0, len(f)
    while low < high:
        middle = (low + high) // 2
        if f[middle, 0] < x:
            low = middle + 1
        else:
            high = middle
    return low


@routine
def evaluate(f: Floats, x: float) -> float:
    """Return f(x)."""
    return _on_piece(f, _first_at(f, x), x)


@routine
def transformed(f: Floats, mirror: bool, offset: float) -> Floats:
    """Return a compact copy of x -> f(x) + offset, or with `mirror` of x -> f(-x) + offset."""
    result = np.empty((len(f), 2))
    for i in range(len(f)):
        row = len(f) - 1 - i if mirror else i
        result[row, 0] = -f[i, 0] if mirror else f[i, 0]
        result[row, 1] = f[i, 1] + offset
    return result


@routine
def restricted(f: Floats, low: float, high: float) -> Floats:
    """Return f on [low, high]."""
    result = np.empty((len(f) + 2, 2))
    count = push(result, ZERO, low, evaluate(f, low))
    for i in range(len(f)):
        if low < f[i, 0] < high:
            count = push(result, count, f[i, 0], f[i, 1])
    return result[: push(result, count, high, evaluate(f, high))]


@routine
def joined(left: Floats, right: Floats) -> Floats:
    """Return the function made of two that meet at one point."""
    result = np.empty((len(left) + len(right), 2))
    count = ZERO
    for f in (left, right):
        for i in range(len(f)):
            count = push(result, count, f[i, 0], f[i, 1])
    return result[:count]


@routine
def plus(f: Floats, g: Floats, factor: float) -> Floats:
    """Return f + factor × g on the domain of f."""
    result = np.empty((len(f) + len(g), 2))
    count = ZERO
    j = _first_at(g, f[0, 0])
    for i in range(len(f)):
        x = f[i, 0]
        while j < len(g) and g[j, 0] < x:
            count = push(result, count, g[j, 0], _on_piece(f, i, g[j, 0]) + factor * g[j, 1])
            j += 1
        count = push(result, count, x, f[i, 1] + factor * _on_piece(g, j, x))
    return result[:count]


@routine
def lower(f: Floats, g: Floats, offset: float) -> Floats:
    """Return min(f, g + offset), for two functions on one domain."""
    result = np.empty((2 * (len(f) + len(g)), 2))
    x0, f0, g0 = f[0, 0], f[0, 1], g[0, 1] + offset
    count = push(result, ZERO, x0, min(f0, g0))
    i = j = ONE
    while i < len(f) and j < len(g):
        x = min(f[i, 0], g[j, 0])
        f_bends, g_bends = f[i, 0] == x, g[j, 0] == x
        f1 = f[i, 1] if f_bends else _on_piece(f, i, x)
        g1 = (g[j, 1] if g_bends else _on_piece(g, j, x)) + offset
        if (f0 - g0) * (f1 - g1) < 0:
            share = (f0 - g0) / (f0 - g0 - f1 + g1)
            count = push(result, count, min(x, x0 + share * (x - x0)), f0 + share * (f1 - f0))
        if (f_bends and f1 <= g1) or (g_bends and g1 <= f1) or f0 == g0:
            count = push(result, count, x, min(f1, g1))
        i += f_bends
        j += g_bends
        x0, f0, g0 = x, f1, g1
    return result[:count]


@routine
def _crossing(gap0: float, gap1: float) -> float:
    """Return the share of an interval at which a linear gap changes sign, or 0 if it does not."""
    return gap0 / (gap0 - gap1) if gap0 * gap1 < 0 else 0.0


Line = tuple[float, float]


@routine
def _push_crossings(points: Floats, count: int, x: Line, a: Line, b: Line, c: Line) -> int:
    """Append min(a, b, c) wherever two of these lines cross. Each is given at both ends of x."""
    ab = _crossing(a[0] - b[0], a[1] - b[1])
    ac = _crossing(a[0] - c[0], a[1] - c[1])
    bc = _crossing(b[0] - c[0], b[1] - c[1])
    middle = max(min(ab, ac), min(max(ab, ac), bc))
    for share in (min(ab, min(ac, bc)), middle, max(ab, max(ac, bc))):
        if share > 0:
            y = min(a[0] + share * (a[1] - a[0]), b[0] + share * (b[1] - b[0]))
            y = min(y, c[0] + share * (c[1] - c[0]))
            count = push(points, count, min(x[1], x[0] + share * (x[1] - x[0])), y)
    return count


@routine
def rises_faster(f: Floats, slope: float) -> bool:
    """Tell whether any piece of f is steeper than `slope`; if none is, `slid` returns f."""
    for i in range(1, len(f)):  # noqa: SIM110 - numba compiles no generator expressions
        if f[i, 1] - f[i - 1, 1] > slope * (f[i, 0] - f[i - 1, 0]):
            return True
    return False


@routine
def slid(f: Floats, length: float, slope: float) -> Floats:
    """Return x -> min of f(x - d) + slope × d over 0 <= d <= length, on the domain of f.

    This is the min-plus convolution with one linear piece; a convex cost is its pieces in turn.
    The least value is at d = 0 (`near`), at d = length (`far`) or at a breakpoint in between
    (`inner`), of which a monotonic queue keeps the best. All three are linear between the
    breakpoints of f and those shifted by `length`, so one sweep finds their lower envelope.
    """
    result = np.empty((8 * len(f), 2))
    queue = np.empty(len(f), np.int64)
    queue[0] = 0
    head, tail = 0, 1
    entered, left = ONE, ZERO  # breakpoints that have entered and left the reach
    x0, near0, far0 = f[0, 0], f[0, 1], f[0, 1] + slope * length
    count = push(result, ZERO, x0, near0)
    while entered < len(f):
        x = min(f[entered, 0], f[left, 0] + length)
        near = _on_piece(f, entered, x)
        far = _on_piece(f, left, x - length) + slope * length
        inner0, inner = near0, near
        if head < tail:
            best = queue[head]
            inner0 = f[best, 1] + slope * (x0 - f[best, 0])
            inner = f[best, 1] + slope * (x - f[best, 0])
        reach0, reach = (far0, far) if left > 0 else (inner0, inner)
        least0, least = min(near0, min(reach0, inner0)), min(near, min(reach, inner))
        if not (
            (near0 == least0 and near == least)
            or (reach0 == least0 and reach == least)
            or (inner0 == least0 and inner == least)
        ):
            lines = (near0, near), (reach0, reach), (inner0, inner)
            count = _push_crossings(result, count, (x0, x), lines[0], lines[1], lines[2])
        count = push(result, count, x, least)
        if x == f[entered, 0]:
            while (
                head < tail and f[queue[tail - 1], 1] + slope * (x - f[queue[tail - 1], 0]) >= near
            ):
                tail -= 1
            queue[tail] = entered
            tail += 1
            entered += 1
        else:
            if head < tail and queue[head] == left:
                head += 1
            left += 1
        x0, near0, far0 = x, near, far
    return result[:count]
