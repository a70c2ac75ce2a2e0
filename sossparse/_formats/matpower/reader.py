"""A MATPOWER case file as the parts of a network that are in service. Whatever else could matter is refused by name."""

from collections.abc import Iterator

from sossparse._algebra.numbers import ONE, Rational, is_finite
from sossparse._formats.fault import Fault
from sossparse._formats.matpower.matlab_data import Field, Row, read_fields
from sossparse._formats.matpower.power_flow import Branch, Bus, Generator, optimal_power_flow
from sossparse._problem.translation import Translation
from sossparse._support import limits

_READ = ("version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost")
# Labels, and the marks that a solved case carries.
_DESCRIPTIVE = ("areas", "bus_name", "gen_name", "branch_name", "gentype", "genfuel", "name", "f", "et", "success")
_MEANINGS = {
    **dict.fromkeys(("A", "l", "u", "N", "fparm", "H", "Cw", "z0", "zl", "zu"), "user-defined constraints or costs"),
    "if": "interface flow limits",
    "reserves": "reserve requirements",
    "softlims": "soft limits",
    "storage": "storage units",
}
# Values of BUS_TYPE.
_REFERENCE, _ISOLATED = 3, 4


def parse_matpower(text: str, source: str) -> Translation:
    try:
        fields = read_fields(text)
        _check_fields(fields)
        base = next(_rows(fields, "baseMVA", 1))[1][0]
        if base <= 0:
            raise Fault(fields["baseMVA"].line, "baseMVA must be positive")
        buses = _buses(fields, base)
        in_service = [bus for bus in buses.values() if bus]
        generators, branches = [*_generators(fields, buses, base)], [*_branches(fields, buses, base)]
        return Translation(optimal_power_flow(in_service, generators, branches))
    except Fault as fault:
        raise fault.within(source) from None


def _check_fields(fields: dict[str, Field]) -> None:
    for name, field in fields.items():
        if name not in (*_READ, *_DESCRIPTIVE) and (field.rows or field.texts):
            meaning = _MEANINGS.get(name.partition(".")[0], "data that could change the problem")
            raise Fault(field.line, f"the field {name} holds {meaning}, which this model does not have; remove it")
    if "version" in fields and fields["version"].texts != ["2"]:
        raise Fault(fields["version"].line, "only version '2' of the case format is read; convert it with savecase")
    for line, values in fields["dcline"].rows if "dcline" in fields else ():
        if values[2:3] != [0]:
            raise Fault(line, "a DC line (dcline) is in service, and only AC branches are modelled")


def _rows(fields: dict[str, Field], name: str, width: int, limits: tuple[int, ...] = ()) -> Iterator[Row]:
    """Each has at least `width` columns, of which only the `limits` may be infinite."""
    field = fields.get(name)
    if field is None or not (field.rows or name == "branch"):
        raise Fault(0, f"the field {name} is missing or empty, and optimal power flow needs it")
    if field.texts:
        raise Fault(field.line, f"{name} must hold only numbers")
    for line, values in field.rows:
        if len(values) < width or len(values) != len(field.rows[0].values):
            raise Fault(line, f"this row of {name} has {len(values)} columns; all need the same, and at least {width}")
        if not all(is_finite(value) or column in limits for column, value in enumerate(values[:width])):
            raise Fault(line, f"a number in this row of {name} is infinite, and is not a limit that may be")
        yield Row(line, values)


def _buses(fields: dict[str, Field], base: Rational) -> dict[Rational, Bus | None]:
    """An isolated bus is None."""
    buses: dict[Rational, Bus | None] = {}
    reference_angles = set()
    for line, values in _rows(fields, "bus", 13):
        number, kind, pd, qd, gs, bs, _, magnitude, angle, _, _, most, least = values[:13]
        if number in buses or number.denominator != 1 or number < 0:
            raise Fault(line, f"the bus number {number} is repeated, or is not a whole number")
        if kind not in (1, 2, _REFERENCE, _ISOLATED) or most < 0:
            raise Fault(line, f"bus {number} needs a type from 1 to 4, and a Vmax that is not negative")
        reference_angles |= {angle} if kind == _REFERENCE else set()
        if len(reference_angles) > 1:
            raise Fault(line, "reference buses at different angles are not modelled; each is held at the angle 0")
        load, shunt = (pd / base, qd / base), (gs / base, bs / base)
        bus = Bus(int(number), kind == _REFERENCE, load, shunt, (least, most), (magnitude, angle))
        buses[number] = None if kind == _ISOLATED else bus
    return buses


def _are_connected(buses: dict[Rational, Bus | None], numbers: list[Rational], line: int) -> bool:
    if unknown := [number for number in numbers if number not in buses]:
        raise Fault(line, f"there is no bus {unknown[0]}")
    return all(buses[number] for number in numbers)


def _generators(fields: dict[str, Field], buses: dict[Rational, Bus | None], base: Rational) -> Iterator[Generator]:
    rows, costs = list(_rows(fields, "gen", 10, limits=(3, 4, 8, 9))), list(_rows(fields, "gencost", 4))
    if len(costs) not in (len(rows), 2 * len(rows)):
        raise Fault(fields["gencost"].line, f"gencost has {len(costs)} rows for {len(rows)} generators")
    for index, (line, values) in enumerate(rows):
        bus, pg, qg, q_max, q_min, _, _, status, p_max, p_min = values[:10]
        if _are_connected(buses, [bus], line) and status > 0:
            if len(values) > 11 and values[10] != values[11]:
                raise Fault(line, "capability curves (PC1, PC2) are not modelled; set them to 0")
            if any(
                not is_finite(end) and end * side > 0
                for end, side in ((p_min, 1), (p_max, -1), (q_min, 1), (q_max, -1))
            ):
                raise Fault(line, "a limit of this generator is infinite on the wrong side")
            ends = [end / base if is_finite(end) else end for end in (p_min, p_max, q_min, q_max)]
            own = [_cost(row, base) for row in costs[index :: len(rows)]]
            yield Generator(index + 1, int(bus), (ends[:2], ends[2:]), (pg / base, qg / base), own)


def _cost(row: Row, base: Rational) -> list[Rational]:
    """The coefficients from the constant up, for power in per unit."""
    model, _, _, count, *coefficients = row.values
    if model != 2:
        raise Fault(row.line, "piecewise linear costs are not modelled, only polynomial ones (cost model 2)")
    if count not in range(len(coefficients) + 1) or not all(map(is_finite, coefficients)):
        raise Fault(row.line, f"this row of gencost needs {count} finite coefficients")
    if count > limits.DEGREE:
        raise Fault(row.line, f"the cost has degree {count - 1} (the limit is {limits.DEGREE:,})", too_large=True)
    return [value * base**power for power, value in enumerate(reversed(coefficients[: int(count)]))]


def _branches(fields: dict[str, Field], buses: dict[Rational, Bus | None], base: Rational) -> Iterator[Branch]:
    for number, (line, values) in enumerate(_rows(fields, "branch", 11, limits=(5, 6, 7)), 1):
        start, end, r, x, b, rating, _, _, ratio, shift, status = values[:11]
        if _are_connected(buses, [start, end], line) and status:
            if not (r or x) or rating < 0 or status != 1:
                raise Fault(line, "a branch needs an impedance, a RATE_A that is not negative, and the status 0 or 1")
            limit = rating / base if rating and is_finite(rating) else None
            angles = _angle_limits(values[11:13], line)
            yield Branch(number, (int(start), int(end)), (r, x), b, ratio or ONE, shift, limit, angles)


def _angle_limits(given: list[Rational], line: int) -> tuple[Rational, Rational] | None:
    """Two zeros mean no limit, as do limits that admit a full turn."""
    if len(given) < 2 or not any(given) or (given[0] <= -180 and given[1] >= 180):
        return None
    low, high = given
    if not (-180 <= low < high <= 180 and high - low <= 180):
        raise Fault(line, "angle limits are modelled only if ANGMAX is above ANGMIN, by at most 180 degrees")
    return low, high
