"""Piecewise quadratic underestimators of a unit's cost, with their minima and their level sets.

A piece is a quadratic that lies below the cost on part of the unit's interval. A lobe is the part of the
valve-point term between two neighbouring valve points. A unit's Lagrangian is its cost, minus the multiplier
times its contribution to the power balance.
"""

import math

from eldlab.exact.node_work_arrays import MAX_PARTS
from eldlab.exact.problem_arrays import EPSILON, Records
from eldlab.support.compiling import inline

_NEARLY_QUADRATIC = 0.2  # the largest product of an exponential's rate and the width of a part
_MIN_PARTS = 6  # emission can bend a cost so that optima lie between valve points, where one piece fits badly


@inline
def build_pieces(segments: Records, first: int, end: int, unit: Records, pieces: Records) -> bool:
    """Build the quadratic pieces that lie below a unit's cost on its current interval.

    The ends of the interval move inward to allowed outputs. Return False if the interval holds none.
    """
    if unit.low == unit.built_low and unit.high == unit.built_high and unit.contact == unit.built_contact:
        return True
    count = unit.first_piece
    magnitude = 0.0
    emission_magnitude = 0.0
    for index in range(first, end):
        segment = segments[index]
        low, high = max(segment.start, unit.low), min(segment.end, unit.high)
        if low > high:
            continue
        # The sine's phase is counted from the origin, and `low` is not below the origin.
        max_output = max(high, -segment.origin)
        growth = (
            (2 + abs(segment.exp_rate) * max_output)
            * math.exp(max(segment.exp_rate * low, segment.exp_rate * high))
            if segment.exp_rate != 0
            else 1.0
        )
        slope = abs(segment.c2) * max_output + abs(segment.c1) + segment.e * segment.f
        smooth = slope * max_output + abs(segment.c0)
        magnitude = max(magnitude, smooth + segment.e + abs(segment.exp_coef) * growth)
        smooth = (abs(segment.em2) * max_output + abs(segment.em1)) * max_output + abs(segment.em0)
        emission_magnitude = max(emission_magnitude, smooth + abs(segment.em_exp_coef) * growth)
        fewest = _MIN_PARTS if segment.exp_rate != 0 and low < high else 1
        parts = min(MAX_PARTS, fewest + int(abs(segment.exp_rate) * (high - low) / _NEARLY_QUADRATIC))
        start = low
        for parts_left in range(parts, 0, -1):
            stop = high if parts_left == 1 else start + (high - start) / parts_left
            count = _add_pieces(pieces, count, segment, start, stop, unit.contact)
            start = stop
    if count == unit.first_piece:
        return False
    low, high = math.inf, -math.inf
    for index in range(unit.first_piece, count):
        low, high = min(low, pieces[index].start), max(high, pieces[index].end)
    unit.low = unit.built_low = low
    unit.high = unit.built_high = high
    unit.built_contact = unit.contact
    unit.end_piece = count
    unit.magnitude = unit.cost_magnitude = magnitude
    unit.emission_magnitude = emission_magnitude
    return True


@inline
def _add_pieces(
    pieces: Records, count: int, segment: Records, low: float, high: float, contact: float
) -> int:
    """Add up to three pieces that underestimate a segment from `low` to `high`, and return the new count.

    The first and last valve points inside cut the interval into part of a lobe, whole lobes, and part of
    another lobe.
    """
    left = right = high
    period = math.pi / segment.f
    if segment.e > 0:
        left = min(high, max(low, segment.origin + math.ceil((low - segment.origin) / period) * period))
        right = min(high, max(left, segment.origin + math.floor((high - segment.origin) / period) * period))
    for part in range(3):
        start = low if part == 0 else left if part == 1 else right
        stop = left if part == 0 else right if part == 1 else high
        if start < stop or (part == 0 and low == high):
            piece = pieces[count]
            _fit_piece(piece, segment, start, stop, period if part == 1 else 0.0, contact)
            piece.cost_value = piece.value
            piece.cost_slope = piece.slope
            piece.cost_curvature = piece.curvature
            count += 1
    return count


@inline
def _fit_piece(
    piece: Records, segment: Records, start: float, end: float, period: float, contact: float
) -> None:
    """Set the coefficients of one piece, so that it lies below a segment's cost from `start` to `end`.

    A positive `period` means that the piece spans whole lobes.
    """
    piece.start, piece.end, piece.period = start, end, period
    piece.value, piece.slope, piece.curvature = _quadratic_below(
        piece, segment.c2, segment.c1, segment.c0, segment.exp_coef, segment.exp_rate, contact
    )
    emission = _quadratic_below(
        piece, segment.em2, segment.em1, segment.em0, segment.em_exp_coef, segment.exp_rate, contact
    )
    piece.em_value, piece.em_slope, piece.em_curvature = emission
    # Sin(x) >= x*(pi - x)/pi on a whole lobe.
    piece.lobe_curvature = segment.e * segment.f * segment.f / math.pi
    if segment.e == 0 or period > 0:
        return
    width = end - start
    phase_start = segment.f * (start - segment.origin)
    phase_end = segment.f * (end - segment.origin)
    at_start, at_end = abs(math.sin(phase_start)), abs(math.sin(phase_end))
    if segment.f * width < 1e-9:
        piece.value += segment.e * min(at_start, at_end)
        return
    # Use the chord, plus the tallest parabola on it that leaves neither end more steeply than the lobe does.
    chord = (at_end - at_start) / width
    rising = math.copysign(segment.f, math.sin((phase_start + phase_end) / 2))
    lift = max(0.0, min(rising * math.cos(phase_start) - chord, chord - rising * math.cos(phase_end)))
    piece.value += segment.e * at_start
    piece.slope += segment.e * (chord + lift)
    piece.curvature -= segment.e * lift / width


@inline
def _quadratic_below(
    piece: Records, c2: float, c1: float, c0: float, exp_coef: float, exp_rate: float, contact: float
) -> tuple[float, float, float]:
    """Return the value, slope and curvature of a quadratic that lies below a quadratic plus an exponential.

    The value and the slope are those at the start of the piece.
    """
    start = piece.start
    value = (c2 * start + c1) * start + c0
    slope = 2 * c2 * start + c1
    if exp_coef == 0:
        return value, slope, c2
    # The parabola touches the exponential as near to `contact` as it can. It meets the exponential again at
    # the end where that is least curved.
    point = min(piece.end, max(start, contact))
    height = exp_coef * math.exp(exp_rate * point)
    x = point - start
    z = exp_rate * ((start if exp_rate * exp_coef > 0 else piece.end) - point)
    exp_curvature = height * exp_rate * exp_rate * _exp_remainder(z)
    return (
        value + height * (1 - exp_rate * x) + exp_curvature * x * x,
        slope + height * exp_rate - 2 * exp_curvature * x,
        c2 + exp_curvature,
    )


@inline
def _exp_remainder(z: float) -> float:
    """Return (exp(z) - 1 - z) / z^2, which rises with z.

    Near zero that formula loses its digits by cancellation, so a power series is used there.
    """
    if abs(z) > 0.5:
        return (math.expm1(z) - z) / (z * z)
    total = 1.0
    for order in range(15, 2, -1):
        total = 1 + total * z * (1 / order)
    return total / 2


@inline
def apply_emission_multiplier(units: Records, pieces: Records, emission_multiplier: float) -> None:
    """Make every piece an underestimator of cost plus `emission_multiplier` times emission."""
    for unit in units:
        unit.magnitude = unit.cost_magnitude + emission_multiplier * unit.emission_magnitude
        for index in range(unit.first_piece, unit.end_piece):
            piece = pieces[index]
            piece.value = piece.cost_value + emission_multiplier * piece.em_value
            piece.slope = piece.cost_slope + emission_multiplier * piece.em_slope
            piece.curvature = piece.cost_curvature + emission_multiplier * piece.em_curvature


@inline
def piece_emission(unit: Records, pieces: Records, output: float) -> float:
    """Return the underestimated emission of a unit at an output, from the lowest piece that holds it."""
    least = math.inf
    emission = 0.0
    for index in range(unit.first_piece, unit.end_piece):
        piece = pieces[index]
        if piece.start <= output <= piece.end:
            x = output - piece.start
            value = piece.value + (piece.slope + piece.curvature * x) * x
            if value < least:
                least = value
                emission = piece.em_value + (piece.em_slope + piece.em_curvature * x) * x
    return emission


@inline
def minimise_lagrangian(unit: Records, pieces: Records, multiplier: float) -> tuple[float, float]:
    """Return the output that minimises a unit's Lagrangian at a multiplier, and its underestimated cost."""
    least = math.inf
    output = unit.low
    cost = 0.0
    for index in range(unit.first_piece, unit.end_piece):
        piece = pieces[index]
        value, slope, curvature = _lagrangian_coefficients(piece, unit, multiplier)
        width = piece.end - piece.start
        x = _quadratic_argmin(slope, curvature, width)
        valve_term = 0.0
        if piece.period > 0 and 0 < x < width:
            # The valve-point term is zero at valve points, so the minimum is in the lobe that holds the
            # minimum of the smooth part.
            left = math.floor(x / piece.period) * piece.period
            lobe_slope = slope + 2 * curvature * left + piece.lobe_curvature * piece.period
            inside = _quadratic_argmin(lobe_slope, curvature - piece.lobe_curvature, piece.period)
            x = min(left + inside, width)
            valve_term = piece.lobe_curvature * inside * (piece.period - inside)
        lagrangian = value + (slope + curvature * x) * x + valve_term
        if lagrangian < least:
            least = lagrangian
            output = piece.end if x == width else min(piece.start + x, piece.end)
            cost = piece.value + (piece.slope + piece.curvature * x) * x + valve_term
    return output, cost


@inline
def tighten_interval(unit: Records, pieces: Records, multiplier: float, level: float) -> None:
    """Shrink a unit's interval to the outputs at which its Lagrangian can be `level` or lower."""
    low, high = math.inf, -math.inf
    for index in range(unit.first_piece, unit.end_piece):
        piece = pieces[index]
        value, slope, curvature = _lagrangian_coefficients(piece, unit, multiplier)
        value = value - level
        width = piece.end - piece.start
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
    """Return the MW that a unit's output adds to the relaxed power balance."""
    slope: float = unit.balance_slope
    curvature: float = unit.balance_curvature
    return (slope - curvature * output) * output


@inline
def _lagrangian_coefficients(piece: Records, unit: Records, multiplier: float) -> tuple[float, float, float]:
    return (
        piece.value - multiplier * balance_contribution(unit, piece.start),
        piece.slope - multiplier * (unit.balance_slope - 2 * unit.balance_curvature * piece.start),
        piece.curvature + multiplier * unit.balance_curvature,
    )


@inline
def _quadratic_argmin(slope: float, curvature: float, width: float) -> float:
    """Return the x between 0 and `width` that minimises slope*x + curvature*x^2."""
    if curvature > 0:
        return min(width, max(0.0, -slope / (2 * curvature)))
    return width if slope + curvature * width < 0 else 0.0


@inline
def _first_nonpositive_distance(piece: Records, value: float, slope: float, curvature: float) -> float:
    """Return a distance from one end of a piece within which a quadratic plus the lobes stays positive."""
    x = _first_root(value, slope, curvature)
    if piece.period > 0 and 0 < x < piece.end - piece.start:
        left = math.floor(x / piece.period) * piece.period
        lobe_value = value + (slope + curvature * left) * left
        lobe_slope = slope + 2 * curvature * left + piece.lobe_curvature * piece.period
        inside = _first_root(lobe_value, lobe_slope, curvature - piece.lobe_curvature)
        x = min(max(x, left + min(inside, piece.period)), piece.end - piece.start)
    return x


@inline
def _first_root(value: float, slope: float, curvature: float) -> float:
    """Return the least x >= 0 at which a quadratic is not positive, by formulas that avoid cancellation."""
    if value <= 0:
        return 0.0
    discriminant = slope * slope - 4 * curvature * value
    if discriminant < 0 or (slope >= 0 and curvature >= 0):
        return math.inf
    root = math.sqrt(discriminant)
    return 2 * value / (root - slope) if slope < 0 else (slope + root) / (-2 * curvature)
