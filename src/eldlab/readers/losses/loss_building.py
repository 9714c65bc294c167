"""From loss coefficients as printed to a checked loss per MW."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np

from eldlab.cases.loss import Loss
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.readers.ambiguities import AmbiguityError, Interpretation
from eldlab.readers.formats.cells import quote_cell
from eldlab.readers.formats.units_of_measure import USUAL_BASE_MVA
from eldlab.readers.losses.printed_coefficients import Matrix, PrintedLossCoefficients
from eldlab.support import limits
from eldlab.support.arrays import Floats

LossScale = float | Mapping[str, float]
_TERMS = ("B", "B0", "B00")
# Shares of the output with every unit at mid-range. Published systems lose about 1 to 5 %, and a base that
# is missing, or given where none belongs, is a factor of 100.
_MOST_LOSS, _LEAST_LOSS_PER_UNIT = 0.2, 0.001


def build_loss(
    terms: PrintedLossCoefficients,
    units: Sequence[Unit],
    base_mva: float | None,
    scale: LossScale | None,
    notes: list[str],
) -> Loss:
    try:
        return _build_checked_loss(terms, units, base_mva, scale, notes)
    except EldlabError as error:
        doubt = error if isinstance(error, AmbiguityError) else AmbiguityError(str(error))
    for unused in (*combinations(terms.optional, 1), *combinations(terms.optional, 2)):
        values = {name: rows for name, rows in terms.values.items() if name not in unused}
        with suppress(EldlabError):
            loss = _build_checked_loss(replace(terms, values=values), units, base_mva, scale, notes)
            notes.append(f"The {' and '.join(unused)} in {terms.source} does not fit B, and was not applied.")
            return loss
    copies = [Interpretation(f"B is {name}", {"loss_sheet": name}) for name in terms.copies]
    raise AmbiguityError(
        f"{terms.source}: {doubt.problem}", *(copies or doubt.interpretations), otherwise=doubt.otherwise
    )


def _build_checked_loss(
    terms: PrintedLossCoefficients,
    units: Sequence[Unit],
    base_mva: float | None,
    scale: LossScale | None,
    said: list[str],
) -> Loss:
    notes: list[str] = []
    B, B0, B00 = _shape_coefficients(terms, len(units), notes)
    _check_order(terms, [unit.name for unit in units])
    base = _resolve_base(terms, base_mva)
    factors = _resolve_factors(terms, scale, has_more=bool(B0.any() or B00.any()))
    loss = Loss.of(
        _multiply(B, factors["B"] / (base or 1)),
        _multiply(B0, factors["B0"]),
        float(_multiply(B00, factors["B00"] * (base or 1))[0]),
    )
    lower, upper = (np.array([unit.ranges[end][end] for unit in units]) for end in (0, -1))
    share = _plausible_loss_share(loss, (np.abs(lower) + np.abs(upper)) / 2, base)
    loss.validate(lower, upper)
    given = ", ".join(name for name, values in zip(_TERMS, (B, B0, B00), strict=True) if values.any()) or "B"
    scaled = "".join(f", {name} times {factor:g}" for name, factor in factors.items() if factor != 1)
    notes.append(
        f"Loss from {terms.source}: {given}, {f'per unit on {base:g} MVA' if base else 'per MW'}{scaled}. "
        f"It is {share:.2%} of the output with every unit at mid-range."
    )
    said += notes + _describe_asymmetry(B)
    return loss


def _multiply(values: Floats, factor: float) -> Floats:
    """Rounded to 12 digits, so that the same system has the same digest per unit and per MW."""
    if factor == 1:
        return values
    return np.array([float(f"{value * factor:.12g}") for value in values.ravel().tolist()]).reshape(
        values.shape
    )


def _is_numbering(values: list[float]) -> bool:
    return len(values) > 1 and values[0] in (0, 1) and values == [values[0] + i for i in range(len(values))]


def _shape_coefficients(
    terms: PrintedLossCoefficients, count: int, notes: list[str]
) -> tuple[Floats, Floats, Floats]:
    values = dict(terms.values)
    rows = values.get("B", [])
    if (
        len(rows) > 1
        and rows[0] in ([count], [count, count])
        and (len(rows) > count or len(rows[1]) == count)
    ):
        rows = rows[1:]  # the size, for a program to read first
    if count > 1 and sorted((len(rows), max(map(len, rows), default=0))) == [1, count]:
        if count > limits.MAX_UNITS_WITH_LOSSES:
            raise EldlabError(f"{count:,} units have losses. Give at most {limits.MAX_UNITS_WITH_LOSSES:,}.")
        rows = np.diag(np.ravel(rows)).tolist()
        notes.append(
            f"{terms.source} gives one coefficient for each unit, which was read as the diagonal of B."
        )
    elif count > 1 and len(rows) == count**2 and all(len(row) == 1 for row in rows):
        rows = np.reshape(rows, (count, count)).tolist()
    if len(rows) > count and _is_numbering(rows[0]):  # unit numbers above the columns, and before the rows
        rows = rows[1:]
    if all(len(row) == count + 1 for row in rows[:count]) and _is_numbering([row[0] for row in rows[:count]]):
        rows = [row[1:] for row in rows[:count]] + rows[count:]
    if [len(row) for row in rows] == [count] * (count + 1) + [1] and not {"B0", "B00"} & set(values):
        rows, values["B0"], values["B00"] = rows[:count], rows[count:-1], rows[-1:]
        notes.append(f"The last two rows of {terms.source} were read as B0 and B00.")
    _check_square(rows, count)
    B0, B00 = ([value for row in values.get(name, []) for value in row] for name in ("B0", "B00"))
    if B0 not in ([], [0]) and len(B0) != count:
        raise EldlabError(f"B0 has {len(B0)} values for {count} units. Give it one for each unit.")
    if len(B00) > 1:
        raise EldlabError(f"B00 has {len(B00)} values, but is one number. Correct it.")
    return np.array(rows), np.array(B0 if any(B0) else [0.0] * count), np.array(B00 or [0.0])


def _check_square(rows: Matrix, count: int) -> None:
    widths = [len(row) for row in rows]
    if len(set(widths)) > 1:
        odd = next(at for at, width in enumerate(widths) if width != count)
        raise EldlabError(
            f"row {odd + 1} of B has {widths[odd]} value{'s' * (widths[odd] > 1)} for {count} units. "
            "Write out both triangles of B, and start the rows of B0 and B00 with those labels."
        )
    shape = (len(rows), widths[0] if rows else 0)
    if shape != (count, count):
        causes = {
            (count + 1, count): "If the last row is B0, start it with the label B0.",
            (count + 1, count + 1): "If it includes B0 and B00, give those in rows with these labels.",
        }
        cause = (
            "Is it for another system?" if shape[0] == shape[1] else "Is a row or a column missing or extra?"
        )
        raise EldlabError(
            f"B is {shape[0]} x {shape[1]} for {count} units, but must be {count} x {count}. "
            + causes.get(shape, cause)
        )


def _check_order(terms: PrintedLossCoefficients, unit_names: list[str]) -> None:
    for one, other in combinations((unit_names, terms.row_names, terms.column_names), 2):
        if one != other and sorted(one) == sorted(other):
            raise EldlabError(
                f"B lists the units as {quote_cell(', '.join(other))}, against {quote_cell(', '.join(one))}. "
                "Put its rows and columns in the order of the table of units."
            )


def _file_or_setting_value(terms: PrintedLossCoefficients, name: str, setting: str, given: object) -> object:
    """The value that the file or the setting gives. They must not disagree."""
    values = [value for row in terms.values.get(name, []) for value in row]
    if len(values) > 1:
        raise EldlabError(f"{name} has {len(values)} values, but is one number. Correct it.")
    if values and given not in (None, values[0]):
        raise EldlabError(f"it gives {name} as {values[0]:g}, but case.{setting} is {given}. Drop one.")
    return values[0] if values else given


def _resolve_base(terms: PrintedLossCoefficients, base_mva: float | None) -> float | None:
    base = _file_or_setting_value(terms, "base_mva", "base_mva", base_mva)
    if base is None and terms.per_unit_hint:
        stated = re.search(r"(\d{1,6})[ -]?MVA", terms.per_unit_hint, re.IGNORECASE)
        raise AmbiguityError(
            f"{quote_cell(terms.per_unit_hint)} says per unit.",
            _per_unit_interpretation(int(stated[1]) if stated else USUAL_BASE_MVA),
            otherwise="Give the base with case.base_mva.",
        )
    if base is not None and terms.per_mw_hint:
        raise EldlabError(
            f"{quote_cell(terms.per_mw_hint)} is not per unit. Leave out the base, or convert it."
        )
    return None if base is None else limits.real_number("base_mva", base, 1e-6, 1e6)


def _per_unit_interpretation(base: int) -> Interpretation:
    return Interpretation(f"B is per unit on {base} MVA", {"base_mva": base})


def _resolve_factors(
    terms: PrintedLossCoefficients, scale: LossScale | None, has_more: bool
) -> dict[str, float]:
    given = _file_or_setting_value(terms, "scale", "loss_scale", scale)
    if given is None and (hint := next(iter(terms.factor_hints.values()), None)):
        power = (
            re.search(r"(?:10 ?\^?[({]? ?|1[eE])(-\d{1,2})", hint) if len(terms.factor_hints) == 1 else None
        )
        raise AmbiguityError(
            f"{quote_cell(hint)} seems to state a factor.",
            *(
                [
                    Interpretation(
                        f"the figures are to be multiplied by 1e{power[1]}",
                        {"loss_scale": float(f"1e{power[1]}")},
                    )
                ]
                if power
                else []
            ),
            otherwise="Give it with case.loss_scale, which is 1 if the figures are complete.",
        )
    if not isinstance(given, Mapping):
        factor = 1.0 if given is None else limits.real_number("loss_scale", given, 1e-15, 1e15)
        if has_more and factor != 1:
            raise AmbiguityError(
                f"the factor {factor:g} may belong to B alone, or to B0 and B00 too.",
                Interpretation("it belongs to B alone", {"loss_scale": {"B": factor, "B0": 1, "B00": 1}}),
                otherwise="Give each its own in case.loss_scale.",
            )
        given = {"B0": 1, "B00": 1, "B": factor}
    for name in given:
        if name not in _TERMS:
            raise unknown_name_error("term in case.loss_scale", name, _TERMS)
    for name, hint in terms.factor_hints.items():
        if name in _TERMS and name not in given:
            raise EldlabError(
                f"{quote_cell(hint)} seems to state a factor, but case.loss_scale has none for {name}. "
                f"Add it, or {name}:1 if the figures are complete."
            )
    return {n: limits.real_number(f"loss_scale of {n}", given.get(n, 1), 1e-15, 1e15) for n in _TERMS}


def _plausible_loss_share(loss: Loss, middle: Floats, base: float | None) -> float:
    output = float(middle.sum()) or 1.0
    lost, quadratic = float(loss.at(middle)), float(middle @ loss.B @ middle)
    readings = []
    if lost > _MOST_LOSS * output:
        cause = "Is B printed without its factor? Then give that with case.loss_scale."
        if quadratic <= _MOST_LOSS * output:
            cause = "Is B0 printed without its factor, or is B00 in MW already?"
        elif base is None:
            cause, readings = (
                f"Is B per unit? Then give its base with case.base_mva. {cause}",
                [_per_unit_interpretation(USUAL_BASE_MVA)],
            )
    elif lost < -_LEAST_LOSS_PER_UNIT * output:
        cause = "A loss is not negative: check the signs, and the factor of B0."
    elif base and base > 1 and 0 < quadratic < _LEAST_LOSS_PER_UNIT * output:
        cause = (
            "Is B per MW already? Then leave the base out. If so small a loss is right, leave it out too, "
            f"and give case.loss_scale the factors {1 / base:g} for B and {base:g} for B00."
        )
    else:
        return lost / output
    raise AmbiguityError(
        f"the loss would be implausible, {lost:.4g} MW of {output:.6g} MW with every unit at mid-range. "
        + cause,
        *readings,
    )


def _describe_asymmetry(B: Floats) -> list[str]:
    difference = np.abs(B - B.T)
    if not (pairs := int((difference > 1e-12 * np.abs(B).max()).sum()) // 2):
        return []
    row, column = divmod(int(difference.argmax()), len(B))
    is_triangle = not (np.tril(B, -1).any() and np.triu(B, 1).any())
    return [
        f"B is not symmetric in {pairs} of its pairs of entries, most at ({row + 1},{column + 1}) = "
        f"{B[row, column]:g} against ({column + 1},{row + 1}) = {B[column, row]:g}. It is used as given; "
        + ("if one triangle stands for both, write out the other." if is_triangle else "look for a misprint.")
    ]
