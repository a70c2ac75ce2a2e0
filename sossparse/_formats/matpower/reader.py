"""A MATPOWER case as the parts of a network that are in service. The meaning of each column is that of MATPOWER 8."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

from sossparse._algebra.numbers import INFINITY, ONE, ZERO, Rational, is_finite, rational
from sossparse._formats.fault import Fault
from sossparse._formats.matpower.case import Case, Row
from sossparse._formats.matpower.network import Branch, Bus, Cost, DcLine, Generator, Limit, Network, Pair
from sossparse._formats.matpower.power_flow import optimal_power_flow
from sossparse._problem.translation import Translation
from sossparse._support import limits
from sossparse._support.errors import ModelError, TooLargeError

# Values of BUS_TYPE, and of a cost's MODEL.
_REFERENCE, _ISOLATED = 3, 4
_PIECEWISE_LINEAR, _POLYNOMIAL = 1, 2
# MATPOWER takes a rating from here on for none; and a load's PG and QG must meet its power factor to this, in per unit.
_NO_RATING, _POWER_FACTOR_TOLERANCE = 10**10, rational(1, 10**6)

# By its number. An isolated bus is None.
_Buses = dict[Rational, Bus | None]


def parse_matpower(text: str, source: str) -> Translation:
    return _translation(partial(Case.of_script, text), source)


def parse_mat_case(data: bytes, source: str) -> Translation:
    return _translation(partial(Case.of_mat_file, data), source)


def _translation(read_case: Callable[[], Case], source: str) -> Translation:
    try:
        return Translation(optimal_power_flow(_network(read_case())))
    except Fault as fault:
        raise fault.within(source) from None
    except (ModelError, TooLargeError) as error:
        raise Fault(0, str(error), isinstance(error, TooLargeError)).within(source) from None


def _network(case: Case) -> Network:
    rows = [row.values for row in case.rows("baseMVA", 1)]
    if len(rows) > 1 or len(rows[0]) > 1 or (base := rows[0][0]) <= 0:
        raise Fault(case.line_of("baseMVA"), "baseMVA must be one positive number")
    if not case.has("branch"):
        raise Fault(0, "the field branch is missing, and optimal power flow needs it")
    buses = _buses(case, base)
    parts = _generators(case, buses, base), _branches(case, buses, base), _dc_lines(case, buses, base)
    return Network([bus for bus in buses.values() if bus], list(parts[0]), list(parts[1]), list(parts[2]))


def _buses(case: Case, base: Rational) -> _Buses:
    """The buses by number, in per unit. An isolated one is None."""
    buses: _Buses = {}
    for line, values in case.rows("bus", 13, unchecked=(6, 7, 8, 9, 10)):
        number, kind, pd, qd, gs, bs, _, magnitude, angle, _, _, most, least = values[:13]
        if number in buses or number.denominator != 1 or number < 0:
            raise Fault(line, f"the bus number {number} is repeated, or is not a whole number")
        if kind not in (1, 2, _REFERENCE, _ISOLATED) or most < 0:
            raise Fault(line, f"bus {number} needs a type from 1 to 4, and a Vmax that is not negative")
        if kind == _REFERENCE and not is_finite(angle):
            raise Fault(line, f"the reference bus {number} needs a finite angle")
        load = (pd / base, qd / base)
        shunt = (gs / base, bs / base)
        start = (_start(magnitude, ONE), _start(angle))
        bus = Bus(int(number), kind == _REFERENCE, load, shunt, (least, most), start)
        buses[number] = None if kind == _ISOLATED else bus
    return buses


def _start(value: Rational, default: Rational = ZERO) -> Rational:
    return value if is_finite(value) else default


def _are_connected(buses: _Buses, numbers: list[Rational], line: int) -> bool:
    if unknown := [number for number in numbers if number not in buses]:
        raise Fault(line, f"there is no bus {unknown[0]}")
    return all(buses[number] for number in numbers)


def _range(low: Rational, high: Rational, base: Rational, line: int) -> Pair:
    """The two limits, converted to per unit."""
    if not (low < INFINITY and high > -INFINITY):
        raise Fault(line, "a limit in this row is NaN, or infinite on the wrong side")
    return low / base if is_finite(low) else low, high / base if is_finite(high) else high


def _generators(case: Case, buses: _Buses, base: Rational) -> Iterator[Generator]:
    """The generators that are in service, with their costs.

    If gencost has twice as many rows, the second half is for the reactive power.
    """
    rows = list(case.rows("gen", 10, unchecked=(1, 2, 3, 4, 5, 6, 8, 9)))
    costs = list(case.rows("gencost", 4, unchecked=(1, 2)))
    if len(costs) not in (len(rows), 2 * len(rows)):
        raise Fault(case.line_of("gencost"), f"gencost has {len(costs)} rows for {len(rows)} generators")
    for index, row in enumerate(rows):
        bus, pg, qg, q_max, q_min, _, _, status, p_max, p_min = row.values[:10]
        if _are_connected(buses, [bus], row.line) and status > 0:
            ranges = _range(p_min, p_max, base, row.line), _range(q_min, q_max, base, row.line)
            start = (_start(pg) / base, _start(qg) / base)
            own = [_cost(c, base) for c in costs[index :: len(rows)]]
            power_ratio = _power_ratio(*ranges, start)
            curve = _capability_curve(row, base)
            yield Generator(index + 1, int(bus), ranges, start, own, power_ratio, curve)


def _power_ratio(real: Pair, reactive: Pair, start: Pair) -> Rational | None:
    """Q / P of a dispatchable load, which has PMIN < 0 = PMAX and one limit on Q that is not 0.

    MATPOWER refuses such a unit if both limits are nonzero, or if its PG and QG have another ratio. PGLib-OPF has units
    of both kinds, and means them as plain generators. So they are here.
    """
    ends = [end for end in reactive if end]
    if not real[0] < 0 == real[1] or len(ends) != 1 or not (is_finite(real[0]) and is_finite(ends[0])):
        return None
    ratio = ends[0] / real[0]
    return ratio if abs(start[1] - ratio * start[0]) <= _POWER_FACTOR_TOLERANCE else None


def _capability_curve(row: Row, base: Rational) -> list[Limit]:
    """Q lies above the line through (PC1, QC1MIN) and (PC2, QC2MIN), and below that through the two maxima."""
    given = [*row.values[10:16], *[ZERO] * 6][:6]
    if not any(given[:2]) or all(value == row.values[4] for value in (row.values[3], *given[2:])):
        return []
    if not all(map(is_finite, given)) or given[0] >= given[1]:
        raise Fault(row.line, "a capability curve needs finite numbers, and PC1 below PC2")
    first, second, first_low, first_high, second_low, second_high = (value / base for value in given)
    lines = []
    for side, at_first, at_second in ((ONE, first_low, second_low), (-ONE, first_high, second_high)):
        slope = (at_second - at_first) / (second - first)
        lines.append(Limit(-side * slope, side, side * (slope * first - at_first)))
    return lines


def _cost(row: Row, base: Rational) -> Cost:
    """A row of gencost, as polynomials in the power in per unit whose maximum is the cost.

    A piecewise linear cost has one line for each segment, as in MATPOWER.
    """
    model, _, _, count, *data = row.values
    if model not in (_PIECEWISE_LINEAR, _POLYNOMIAL):
        raise Fault(row.line, "a cost's model must be 1 (piecewise linear) or 2 (polynomial)")
    wanted = count if model == _POLYNOMIAL else 2 * count
    if count.denominator != 1 or not 0 <= wanted <= len(data) or not all(map(is_finite, data := data[: int(wanted)])):
        raise Fault(row.line, f"this cost needs {wanted} finite numbers after its count")
    if model == _POLYNOMIAL:
        if count > limits.DEGREE:
            raise Fault(row.line, f"the cost has degree {count - 1} (the limit is {limits.DEGREE:,})", too_large=True)
        return [[value * base**power for power, value in enumerate(reversed(data))]]
    points = [(power / base, value) for power, value in zip(data[::2], data[1::2])]
    if len(points) < 2 or any(left[0] == right[0] for left, right in pairwise(points)):
        raise Fault(row.line, "a piecewise linear cost needs at least two points, at different powers")
    slopes = [(right[1] - left[1]) / (right[0] - left[0]) for left, right in pairwise(points)]
    return [[value - slope * power, slope] for (power, value), slope in zip(points, slopes)]


def _branches(case: Case, buses: _Buses, base: Rational) -> Iterator[Branch]:
    for number, (line, values) in enumerate(case.rows("branch", 11, unchecked=(5, 6, 7), is_optional=True), 1):
        start, end, r, x, b, rating, _, _, ratio, shift, status = values[:11]
        if _are_connected(buses, [start, end], line) and status:
            if not (r or x) or rating < 0 or status != 1:
                raise Fault(line, "a branch needs an impedance, a RATE_A that is not negative, and the status 0 or 1")
            limit = rating / base if 0 < rating < _NO_RATING else None
            angles = _angle_limits(values[11:13], line)
            yield Branch(number, (int(start), int(end)), (r, x), b, ratio or ONE, shift, limit, angles)


def _angle_limits(given: list[Rational], line: int) -> Pair | None:
    """The limits of the angle across a branch, within -180 to 180 degrees. Two zeros mean no limit, and so does NaN."""
    if len(given) < 2 or not any(given):
        return None
    low = given[0] if given[0] > -180 else rational(-180)
    high = given[1] if given[1] < 180 else rational(180)
    if not low <= high:
        raise Fault(line, "the angle limits leave no angle from -180 to 180 degrees")
    return None if high - low == 360 else (low, high)


def _dc_lines(case: Case, buses: _Buses, base: Rational) -> Iterator[DcLine]:
    """The DC lines that are in service, in per unit."""
    rows = list(case.rows("dcline", 17, unchecked=tuple(range(3, 15)), is_optional=True))
    costs = list(case.rows("dclinecost", 4, unchecked=(1, 2), is_optional=True))
    if costs and rows and len(costs) != len(rows):
        raise Fault(case.line_of("dclinecost"), f"dclinecost has {len(costs)} rows for {len(rows)} DC lines")
    for index, (line, values) in enumerate(rows):
        if _are_connected(buses, values[:2], line) and values[2] > 0:
            flow, *reactive = (_range(values[column], values[column + 1], base, line) for column in (9, 11, 13))
            cost = _cost(costs[index], base) if costs else [[]]
            losses = (values[15] / base, values[16])
            ends = int(values[0]), int(values[1])
            yield DcLine(index + 1, ends, flow, (reactive[0], reactive[1]), losses, _start(values[3]) / base, cost)
