"""Quadratic pieces that lie below a unit's cost on an interval, their minima and their level sets."""

import math

from eldlab.exact.problem import EPSILON, Records
from eldlab.exact.workspace import MAX_PARTS
from eldlab.support.compiling import inline

_NEARLY_QUADRATIC = 0.2  # an exponential's rate times a width
_MIN_PARTS = 6  # emission can bend a cost so that optima lie between valve points, where one piece fits badly


@inline
def build_pieces(segments: Records, first: int, end: int, unit: Records, pieces: Records) -> bool:
    """Cover the unit's interval, and draw its ends in to allowed outputs. False if it holds none."""
    if unit.low == unit.built_low and unit.high == unit.built_high and unit.touch == unit.built_touch:
        return True
    count, size, emission_size = unit.first_piece, 0.0, 0.0
    for index in range(first, end):
        s = segments[index]
        low, high = max(s.start, unit.low), min(s.end, unit.high)
        if low > high:
            continue
        far = max(high, -s.origin)  # the sine's phase is counted from the origin, and low is not below it
        growth = (2 + abs(s.rate) * far) * math.exp(max(s.rate * low, s.rate * high)) if s.rate != 0 else 1.0
        smooth = (abs(s.c2) * far + abs(s.c1) + s.e * s.f) * far + abs(s.c0)
        size = max(size, smooth + s.e + abs(s.grow) * growth)
        smooth = (abs(s.em2) * far + abs(s.em1)) * far + abs(s.em0)
        emission_size = max(emission_size, smooth + abs(s.em_grow) * growth)
        fewest = _MIN_PARTS if s.rate != 0 and low < high else 1
        parts, start = min(MAX_PARTS, fewest + int(abs(s.rate) * (high - low) / _NEARLY_QUADRATIC)), low
        for left in range(parts, 0, -1):
            stop = high if left == 1 else start + (high - start) / left
            count, start = _add_pieces(pieces, count, s, start, stop, unit.touch), stop
    if count == unit.first_piece:
        return False
    low, high = math.inf, -math.inf
    for index in range(unit.first_piece, count):
        low, high = min(low, pieces[index].start), max(high, pieces[index].end)
    unit.low = unit.built_low = low
    unit.high = unit.built_high = high
    unit.built_touch = unit.touch
    unit.end_piece, unit.size, unit.cost_size, unit.emission_size = count, size, size, emission_size
    return True


@inline
def _add_pieces(pieces: Records, count: int, s: Records, low: float, high: float, touch: float) -> int:
    """The first and last valve points inside cut it into part of an arch, whole arches and another part."""
    left = right = high
    period = math.pi / s.f
    if s.e > 0:
        left = min(high, max(low, s.origin + math.ceil((low - s.origin) / period) * period))
        right = min(high, max(left, s.origin + math.floor((high - s.origin) / period) * period))
    for part in range(3):
        start = low if part == 0 else left if part == 1 else right
        stop = left if part == 0 else right if part == 1 else high
        if start < stop or (part == 0 and low == high):
            piece = pieces[count]
            _fit_piece(piece, s, start, stop, period if part == 1 else 0.0, touch)
            piece.cost_value, piece.cost_slope, piece.cost_curvature = (
                piece.value,
                piece.slope,
                piece.curvature,
            )
            count += 1
    return count


@inline
def _fit_piece(piece: Records, s: Records, start: float, end: float, period: float, touch: float) -> None:
    piece.start, piece.end, piece.period = start, end, period
    piece.value, piece.slope, piece.curvature = _quadratic_below(
        piece, s.c2, s.c1, s.c0, s.grow, s.rate, touch
    )
    emission = _quadratic_below(piece, s.em2, s.em1, s.em0, s.em_grow, s.rate, touch)
    piece.em_value, piece.em_slope, piece.em_curvature = emission
    piece.hump = s.e * s.f * s.f / math.pi  # sin(x) >= x*(pi - x)/pi on a whole arch
    if s.e == 0 or period > 0:
        return
    width, phase_start, phase_end = end - start, s.f * (start - s.origin), s.f * (end - s.origin)
    at_start, at_end = abs(math.sin(phase_start)), abs(math.sin(phase_end))
    if s.f * width < 1e-9:
        piece.value += s.e * min(at_start, at_end)
        return
    # The chord, plus the tallest parabola on it that leaves neither end more steeply than the arch does.
    chord = (at_end - at_start) / width
    rising = math.copysign(s.f, math.sin((phase_start + phase_end) / 2))
    lift = max(0.0, min(rising * math.cos(phase_start) - chord, chord - rising * math.cos(phase_end)))
    piece.value += s.e * at_start
    piece.slope += s.e * (chord + lift)
    piece.curvature -= s.e * lift / width


@inline
def _quadratic_below(
    piece: Records, c2: float, c1: float, c0: float, grow: float, rate: float, touch: float
) -> tuple[float, float, float]:
    """Value, slope and curvature at the piece's start of a quadratic that lies below a smooth curve."""
    start = piece.start
    value, slope = (c2 * start + c1) * start + c0, 2 * c2 * start + c1
    if grow == 0:
        return value, slope, c2
    # The parabola touches the exponential as near to `touch` as it can, and meets it where that bends least.
    at = min(piece.end, max(start, touch))
    height, x = grow * math.exp(rate * at), at - start
    z = rate * ((start if rate * grow > 0 else piece.end) - at)
    bend = height * rate * rate * _exp_remainder(z)
    return value + height * (1 - rate * x) + bend * x * x, slope + height * rate - 2 * bend * x, c2 + bend


@inline
def _exp_remainder(z: float) -> float:
    """(exp(z) - 1 - z) / z^2, which rises with z. Near nought that form cancels, and its series does not."""
    if abs(z) > 0.5:
        return (math.expm1(z) - z) / (z * z)
    total = 1.0
    for order in range(15, 2, -1):
        total = 1 + total * z * (1 / order)
    return total / 2


@inline
def apply_emission_multiplier(units: Records, pieces: Records, toll: float) -> None:
    """Let the pieces lie below cost plus this toll on emission."""
    for unit in units:
        unit.size = unit.cost_size + toll * unit.emission_size
        for index in range(unit.first_piece, unit.end_piece):
            piece = pieces[index]
            piece.value = piece.cost_value + toll * piece.em_value
            piece.slope = piece.cost_slope + toll * piece.em_slope
            piece.curvature = piece.cost_curvature + toll * piece.em_curvature


@inline
def piece_emission(unit: Records, pieces: Records, output: float) -> float:
    """By the lower of the pieces that hold this output."""
    least, emission = math.inf, 0.0
    for index in range(unit.first_piece, unit.end_piece):
        piece = pieces[index]
        if piece.start <= output <= piece.end:
            x = output - piece.start
            value = piece.value + (piece.slope + piece.curvature * x) * x
            if value < least:
                least, emission = value, piece.em_value + (piece.em_slope + piece.em_curvature * x) * x
    return emission


@inline
def minimise_lagrangian(unit: Records, pieces: Records, price: float) -> tuple[float, float]:
    """The output that minimises cost less earnings at this price, and the pieces' cost there."""
    least, output, cost = math.inf, unit.low, 0.0
    for index in range(unit.first_piece, unit.end_piece):
        piece = pieces[index]
        value, slope, curvature = _lagrangian_coefficients(piece, unit, price)
        width = piece.end - piece.start
        x, ripple = _quadratic_argmin(slope, curvature, width), 0.0
        if piece.period > 0 and 0 < x < width:
            # The ripple is nought at valve points, so the minimum is in the arch of the smooth part's.
            left = math.floor(x / piece.period) * piece.period
            arch_slope = slope + 2 * curvature * left + piece.hump * piece.period
            inside = _quadratic_argmin(arch_slope, curvature - piece.hump, piece.period)
            x, ripple = min(left + inside, width), piece.hump * inside * (piece.period - inside)
        net = value + (slope + curvature * x) * x + ripple
        if net < least:
            least = net
            output = piece.end if x == width else min(piece.start + x, piece.end)
            cost = piece.value + (piece.slope + piece.curvature * x) * x + ripple
    return output, cost


@inline
def tighten_interval(unit: Records, pieces: Records, price: float, level: float) -> None:
    """Shrink the interval to the outputs whose cost less earnings can be `level` or lower."""
    low, high = math.inf, -math.inf
    for index in range(unit.first_piece, unit.end_piece):
        piece = pieces[index]
        value, slope, curvature = _lagrangian_coefficients(piece, unit, price)
        value, width = value - level, piece.end - piece.start
        from_start = _first_nonpositive_distance(piece, value, slope, curvature)
        at_end = value + (slope + curvature * width) * width
        from_end = _first_nonpositive_distance(piece, at_end, -slope - 2 * curvature * width, curvature)
        if from_start <= width or from_end <= width:
            rounding = 4 * EPSILON * max(piece.end, -piece.start, width)
            low = min(low, max(piece.start, piece.start + min(from_start, width) - rounding))
            high = max(high, min(piece.end, piece.end - min(from_end, width) + rounding))
    if low <= high:
        unit.low, unit.high = low, high


@inline
def balance_contribution(unit: Records, output: float) -> float:
    """What an output adds to the relaxed balance."""
    gain: float = unit.gain
    bend: float = unit.bend
    return (gain - bend * output) * output


@inline
def _lagrangian_coefficients(piece: Records, unit: Records, price: float) -> tuple[float, float, float]:
    return (
        piece.value - price * balance_contribution(unit, piece.start),
        piece.slope - price * (unit.gain - 2 * unit.bend * piece.start),
        piece.curvature + price * unit.bend,
    )


@inline
def _quadratic_argmin(slope: float, curvature: float, width: float) -> float:
    """Where slope*x + curvature*x^2 is least on 0..width."""
    if curvature > 0:
        return min(width, max(0.0, -slope / (2 * curvature)))
    return width if slope + curvature * width < 0 else 0.0


@inline
def _first_nonpositive_distance(piece: Records, value: float, slope: float, curvature: float) -> float:
    """A distance from one end of the piece before which this quadratic, with the ripple, stays positive."""
    x = _first_root(value, slope, curvature)
    if piece.period > 0 and 0 < x < piece.end - piece.start:
        left = math.floor(x / piece.period) * piece.period
        arch_value = value + (slope + curvature * left) * left
        arch_slope = slope + 2 * curvature * left + piece.hump * piece.period
        inside = _first_root(arch_value, arch_slope, curvature - piece.hump)
        x = min(max(x, left + min(inside, piece.period)), piece.end - piece.start)
    return x


@inline
def _first_root(value: float, slope: float, curvature: float) -> float:
    """The least x >= 0 at which a quadratic is not positive, in the forms that do not cancel."""
    if value <= 0:
        return 0.0
    discriminant = slope * slope - 4 * curvature * value
    if discriminant < 0 or (slope >= 0 and curvature >= 0):
        return math.inf
    root = math.sqrt(discriminant)
    return 2 * value / (root - slope) if slope < 0 else (slope + root) / (-2 * curvature)
