"""Converts loss coefficients as printed (scaled, or per unit) into checked coefficients per MW."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from eldlab.cases.loss import Loss
from eldlab.cases.units import Unit
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.readers.ambiguous_files import AmbiguityError, FileInterpretation
from eldlab.readers.formats.cell_parsing import quote_cell
from eldlab.readers.formats.units_of_measure import USUAL_BASE_MVA
from eldlab.readers.losses.printed_coefficients import Matrix, PrintedLossCoefficients
from eldlab.support import input_limits
from eldlab.support.arrays import Floats
from eldlab.support.diagnostics import Diagnostic, note
from eldlab.support.plurals_and_lists import plural
from eldlab.support.suggested_settings import SuggestedSettingName

LossScale = float | Mapping[str, float]  # one factor, or one for each of B, B0 and B00

_BASE_SETTING, _SCALE_SETTING = SuggestedSettingName("case.base_mva"), SuggestedSettingName("case.loss_scale")
_TERM_NAMES = ("B", "B0", "B00")
# Limits on the loss, as shares of the output with every unit at mid-range. Published systems lose about 1 to
# 5 %, and a base that is missing, or given where none belongs, is a factor of 100.
_MAX_LOSS_SHARE, _MIN_LOSS_SHARE = 0.2, 0.001


def build_loss(
    terms: PrintedLossCoefficients,
    units: Sequence[Unit],
    base_mva: float | None,
    scale: LossScale | None,
    notes: list[Diagnostic],
) -> Loss:
    """Return the transmission loss per MW for printed coefficients, and add notes on how they were read.

    If a script's own base or scale makes the loss implausible, the loss is tried without them. If it still
    cannot be built, the error offers the settings that may settle it.
    """
    try:
        return _build_checked_loss(terms, units, base_mva, scale, notes)
    except EldlabError as error:
        refusal = error if isinstance(error, AmbiguityError) else AmbiguityError(str(error))
    for unused in (*combinations(terms.optional_terms, 1), *combinations(terms.optional_terms, 2)):
        values = {name: rows for name, rows in terms.values.items() if name not in unused}
        try:
            loss = _build_checked_loss(replace(terms, values=values), units, base_mva, scale, notes)
        except EldlabError:
            continue
        template = "The {terms} in {source} does not fit B, and was not applied."
        notes.append(note("loss.term_not_applied", template, terms=" and ".join(unused), source=terms.source))
        return loss
    derived = [FileInterpretation(f"B is {name}", {"loss_sheet": name}) for name in terms.derived_matrices]
    raise AmbiguityError(
        f"{terms.source}: {refusal.problem}",
        *(derived or refusal.interpretations),
        otherwise=refusal.otherwise,
        code=refusal.code,
    )


def _build_checked_loss(
    terms: PrintedLossCoefficients,
    units: Sequence[Unit],
    base_mva: float | None,
    scale: LossScale | None,
    notes: list[Diagnostic],
) -> Loss:
    """Return the loss per MW, or raise an error if it does not fit the units. Only success adds notes."""
    layout_notes: list[Diagnostic] = []
    B, B0, B00 = _shape_coefficients(terms, len(units), layout_notes)
    _check_order(terms, [unit.name for unit in units])
    base = _resolve_base(terms, base_mva)
    factors = _resolve_factors(terms, scale, has_b0_or_b00=bool(B0.any() or B00.any()))
    loss = Loss.of(
        _multiply(B, factors["B"] / (base or 1)),
        _multiply(B0, factors["B0"]),
        float(_multiply(B00, factors["B00"] * (base or 1))[0]),
    )
    lower, upper = (np.array([unit.ranges[end][end] for unit in units]) for end in (0, -1))
    share = _plausible_loss_share(loss, (np.abs(lower) + np.abs(upper)) / 2, base)
    loss.validate(lower, upper)
    nonzero = [name for name, values in zip(_TERM_NAMES, (B, B0, B00), strict=True) if values.any()]
    summary = note(
        "loss.source",
        "Loss from {source}: {terms}, {basis}{factors}. It is {share:.2%} of the output with every unit at "
        "mid-range.",
        source=terms.source,
        terms=", ".join(nonzero) or "B",
        basis=f"per unit on {base:g} MVA" if base else "per MW",
        factors="".join(f", {name} times {factor:g}" for name, factor in factors.items() if factor != 1),
        share=share,
    )
    notes += [*layout_notes, summary, *_note_asymmetry(B)]
    return loss


def _multiply(values: Floats, factor: float) -> Floats:
    """Return the values times a factor, rounded to 12 digits.

    The rounding gives a system the same digest whether its coefficients were per unit or per MW.
    """
    if factor == 1:
        return values
    return np.array([float(f"{value * factor:.12g}") for value in values.ravel().tolist()]).reshape(
        values.shape
    )


def _is_numbering(values: list[float]) -> bool:
    """Return whether the values count up by one from 0 or 1, as the numbers of units do."""
    return len(values) > 1 and values[0] in (0, 1) and values == [values[0] + i for i in range(len(values))]


def _shape_coefficients(
    terms: PrintedLossCoefficients, unit_count: int, notes: list[Diagnostic]
) -> tuple[Floats, Floats, Floats]:
    """Return B, B0 and B00 as arrays of the right shapes, or raise an error. A missing term is zero."""
    values = dict(terms.values)
    rows = _matrix_rows(terms, unit_count, notes)
    has_two_more_rows = [len(row) for row in rows] == [unit_count] * (unit_count + 1) + [1]
    if has_two_more_rows and "B0" not in values and "B00" not in values:
        rows, values["B0"], values["B00"] = rows[:unit_count], rows[unit_count:-1], rows[-1:]
        template = "The last two rows of {source} were read as B0 and B00."
        notes.append(note("loss.unlabelled_rows", template, source=terms.source))
    _check_square(rows, unit_count)
    B0, B00 = ([value for row in values.get(name, []) for value in row] for name in ("B0", "B00"))
    if B0 not in ([], [0]) and len(B0) != unit_count:
        raise EldlabError(f"B0 has {len(B0)} values for {unit_count} units. Give it one for each unit.")
    if len(B00) > 1:
        raise EldlabError(f"B00 has {len(B00)} values, but is one number. Correct it.")
    return np.array(rows), np.array(B0 if any(B0) else [0.0] * unit_count), np.array(B00 or [0.0])


def _matrix_rows(terms: PrintedLossCoefficients, unit_count: int, notes: list[Diagnostic]) -> Matrix:
    """Return the printed rows of B without a leading size or unit numbers.

    A diagonal, or a matrix that is printed as one column, is expanded to a square.
    """
    rows = terms.values.get("B", [])
    starts_with_size = len(rows) > 1 and rows[0] in ([unit_count], [unit_count, unit_count])
    if starts_with_size and (len(rows) > unit_count or len(rows[1]) == unit_count):
        rows = rows[1:]
    if unit_count > 1 and sorted((len(rows), max(map(len, rows), default=0))) == [1, unit_count]:
        if unit_count > input_limits.MAX_UNITS_WITH_LOSSES:
            raise EldlabError(
                f"{unit_count:,} units have losses. Give at most {input_limits.MAX_UNITS_WITH_LOSSES:,}."
            )
        rows = np.diag(np.ravel(rows)).tolist()
        template = "{source} gives one coefficient for each unit, which was read as the diagonal of B."
        notes.append(note("loss.diagonal", template, source=terms.source))
    elif unit_count > 1 and len(rows) == unit_count**2 and all(len(row) == 1 for row in rows):
        rows = np.reshape(rows, (unit_count, unit_count)).tolist()
    if len(rows) > unit_count and _is_numbering(rows[0]):  # unit numbers above the columns
        rows = rows[1:]
    square, below = rows[:unit_count], rows[unit_count:]
    if all(len(row) == unit_count + 1 for row in square) and _is_numbering([row[0] for row in square]):
        rows = [row[1:] for row in square] + below  # unit numbers before the rows
    return rows


def _check_square(rows: Matrix, unit_count: int) -> None:
    """Raise an error, with its likely cause, unless B has a row and a column for each unit."""
    widths = [len(row) for row in rows]
    if len(set(widths)) > 1:
        number, width = next((n, width) for n, width in enumerate(widths, start=1) if width != unit_count)
        raise EldlabError(
            f"row {number} of B has {width} {plural(width, 'value')} for {unit_count} units. "
            "Write out both triangles of B, and start the rows of B0 and B00 with those labels."
        )
    height, width = len(rows), widths[0] if rows else 0
    if height == width == unit_count:
        return
    if (height, width) == (unit_count + 1, unit_count):
        cause = "If the last row is B0, start it with the label B0."
    elif height == width == unit_count + 1:
        cause = "If it includes B0 and B00, give those in rows with these labels."
    elif height == width:
        cause = "Is it for another system?"
    else:
        cause = "Is a row or a column missing or extra?"
    raise EldlabError(
        f"B is {height} x {width} for {unit_count} units, but must be {unit_count} x {unit_count}. {cause}"
    )


def _check_order(terms: PrintedLossCoefficients, unit_names: list[str]) -> None:
    """Raise an error if the rows or columns of B name the same units as the case, but in another order."""
    for one, other in combinations((unit_names, terms.row_names, terms.column_names), 2):
        if one != other and sorted(one) == sorted(other):
            raise EldlabError(
                f"B lists the units as {quote_cell(', '.join(other))}, against {quote_cell(', '.join(one))}. "
                "Put its rows and columns in the order of the table of units."
            )


def _file_or_setting_value(
    terms: PrintedLossCoefficients, name: str, setting: SuggestedSettingName, given: object
) -> object:
    """Return the base or the scale that the file or a setting gives. Raise an error if the two disagree."""
    values = [value for row in terms.values.get(name, []) for value in row]
    if len(values) > 1:
        raise EldlabError(f"{name} has {len(values)} values, but is one number. Correct it.")
    if values and given not in (None, values[0]):
        raise EldlabError(f"it gives {name} as {values[0]:g}, but {setting} is {given}. Drop one.")
    return values[0] if values else given


def _resolve_base(terms: PrintedLossCoefficients, base_mva: float | None) -> float | None:
    """Return the per-unit base in MVA that the file or the user gives, or None if B is per MW."""
    base = _file_or_setting_value(terms, "base_mva", _BASE_SETTING, base_mva)
    if base is None and terms.per_unit_hint:
        stated = re.search(r"(\d{1,6})[ -]?MVA", terms.per_unit_hint, re.IGNORECASE)
        raise AmbiguityError(
            f"{quote_cell(terms.per_unit_hint)} says per unit.",
            _per_unit_interpretation(int(stated[1]) if stated else USUAL_BASE_MVA),
            otherwise=f"Give the base with {_BASE_SETTING}.",
            code="loss.stated_per_unit",
        )
    if base is not None and terms.per_mw_hint:
        raise EldlabError(
            f"{quote_cell(terms.per_mw_hint)} is not per unit. Leave out the base, or convert it."
        )
    return None if base is None else input_limits.real_number("base_mva", base, 1e-6, 1e6)


def _per_unit_interpretation(base: int) -> FileInterpretation:
    return FileInterpretation(f"B is per unit on {base} MVA", {"base_mva": base})


def _resolve_factors(
    terms: PrintedLossCoefficients, scale: LossScale | None, *, has_b0_or_b00: bool
) -> dict[str, float]:
    """Return the factor by which each of B, B0 and B00 must be multiplied.

    Raise an error if the file seems to state a factor that the user has not confirmed.
    """
    given = _file_or_setting_value(terms, "scale", _SCALE_SETTING, scale)
    if given is None and terms.factor_hints:
        raise _unconfirmed_factor_error(list(terms.factor_hints.values()))
    if not isinstance(given, Mapping):
        factor = 1.0 if given is None else input_limits.real_number("loss_scale", given, 1e-15, 1e15)
        if has_b0_or_b00 and factor != 1:
            raise AmbiguityError(
                f"the factor {factor:g} may belong to B alone, or to B0 and B00 too.",
                FileInterpretation("it belongs to B alone", {"loss_scale": {"B": factor, "B0": 1, "B00": 1}}),
                otherwise=f"Give each its own in {_SCALE_SETTING}.",
                code="loss.shared_factor",
            )
        given = {"B0": 1, "B00": 1, "B": factor}
    for name in given:
        if name not in _TERM_NAMES:
            raise unknown_name_error(f"term in {_SCALE_SETTING}", name, _TERM_NAMES)
    for name, hint in terms.factor_hints.items():
        if name in _TERM_NAMES and name not in given:
            raise EldlabError(
                f"{quote_cell(hint)} seems to state a factor, but {_SCALE_SETTING} has none for {name}. "
                f"Add it, or give {name} the factor 1 if its values are complete."
            )
    return {
        name: input_limits.real_number(f"loss_scale of {name}", given.get(name, 1), 1e-15, 1e15)
        for name in _TERM_NAMES
    }


def _unconfirmed_factor_error(hints: list[str]) -> AmbiguityError:
    """Return the error for titles that seem to state a factor. A single power of ten is offered as such."""
    interpretations = []
    if len(hints) == 1 and (power := re.search(r"(?:10 ?\^?[({]? ?|1[eE])(-\d{1,2})", hints[0])):
        factor = f"1e{power[1]}"
        interpretations.append(
            FileInterpretation(f"the values are to be multiplied by {factor}", {"loss_scale": float(factor)})
        )
    return AmbiguityError(
        f"{quote_cell(hints[0])} seems to state a factor.",
        *interpretations,
        otherwise=f"Give it with {_SCALE_SETTING}, which is 1 if the values are complete.",
        code="loss.stated_factor",
    )


def _plausible_loss_share(loss: Loss, mid_range: Floats, base: float | None) -> float:
    """Return the loss as a share of the output with every unit at mid-range.

    Raise an error, with its likely cause, if no real system would lose so much or so little.
    """
    output = float(mid_range.sum()) or 1.0
    lost, quadratic = float(loss.at(mid_range)), float(mid_range @ loss.B @ mid_range)
    interpretations = []
    if lost > _MAX_LOSS_SHARE * output:
        cause = f"Is B printed without its factor? Then give that with {_SCALE_SETTING}."
        if quadratic <= _MAX_LOSS_SHARE * output:
            cause = "Is B0 printed without its factor, or is B00 in MW already?"
        elif base is None:
            cause = f"Is B per unit? Then give its base with {_BASE_SETTING}. {cause}"
            interpretations.append(_per_unit_interpretation(USUAL_BASE_MVA))
    elif lost < -_MIN_LOSS_SHARE * output:
        cause = "A loss is not negative: check the signs, and the factor of B0."
    elif base and base > 1 and 0 < quadratic < _MIN_LOSS_SHARE * output:
        cause = (
            "Is B per MW already? Then leave the base out. If so small a loss is right, leave it out too, "
            f"and give {_SCALE_SETTING} the factors {1 / base:g} for B and {base:g} for B00."
        )
    else:
        return lost / output
    raise AmbiguityError(
        f"the loss would be implausible, {lost:.4g} MW of {output:.6g} MW with every unit at mid-range. "
        + cause,
        *interpretations,
        code="loss.implausible",
    )


def _note_asymmetry(B: Floats) -> list[Diagnostic]:
    """Return a note that names the most unequal pair of entries, if the matrix B is not symmetric."""
    difference = np.abs(B - B.T)
    pairs = int((difference > 1e-12 * np.abs(B).max()).sum()) // 2
    if not pairs:
        return []
    row, column = divmod(int(difference.argmax()), len(B))
    is_triangular = not (np.tril(B, -1).any() and np.triu(B, 1).any())
    advice = (
        "if one triangle stands for both, write out the other" if is_triangular else "look for a misprint"
    )
    return [
        note(
            "loss.asymmetric",
            "B is not symmetric in {pairs} of its pairs of entries, most at ({row},{column}) = {value:g} "
            "against ({column},{row}) = {mirrored:g}. It is used as given; {advice}.",
            pairs=pairs,
            row=row + 1,
            column=column + 1,
            value=float(B[row, column]),
            mirrored=float(B[column, row]),
            advice=advice,
        )
    ]
