"""Who `report.focus` names, and whom it meets on each case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from unicodedata import normalize

from eldlab.errors import EldlabError, unknown
from eldlab.statistics.league import Entries, best_sampled, entries_of, form_league
from eldlab.statistics.pooling import Contest, Variant
from eldlab.statistics.settings import Setting, labels
from eldlab.statistics.stand_ins import Survey
from eldlab.support.shell import quoted


@dataclass(frozen=True, eq=False)
class Side:
    """One algorithm across cases, with its variant on each case that it ran, by the case's index."""

    label: str
    variants: Mapping[int, Variant]


@dataclass(frozen=True, eq=False)
class Lineup:
    """`rivals` share a case with the focus, and `strangers` do not.

    `ambiguous` had several tuned variants on a case. `picked` is whether the focus was taken from a sweep,
    and `narrowed` whether sweeps keep any variant out.
    """

    contests: tuple[Contest, ...]
    focus: Side
    rivals: tuple[Side, ...]
    strangers: tuple[str, ...]
    ambiguous: tuple[str, ...]
    picked: bool
    narrowed: bool


def line_up(name: str, survey: Survey) -> Lineup:
    """`name` is an algorithm, or a label from anywhere in the report. Every demand of a sweep is a case."""
    contests = list(survey.narrowed.values())
    entries = entries_of(contests)
    keys = [key for key, label in _labelled(entries).items() if _alike(label, name)]
    keys = keys or [key for key in entries if _alike(key.algorithm, name)]
    named: set[Variant] = set()
    if not keys:
        named = _variants_labelled(name, survey)
        settings = {variant.setting for variant in named}
        contests = [
            replace(c, variants=tuple(v for v in c.variants if v in survey.standing or v.setting in settings))
            for c in survey.narrowed
        ]
        entries, tuned = entries_of(contests), any(setting.tuned for setting in settings)
        keys = [
            key
            for key, cases in entries.items()
            if key.tuned == tuned and any(named.intersection(variants) for variants in cases.values())
        ]
    names = _labelled(entries)
    if len(keys) != 1:
        raise _refusal(name, keys, entries)
    (own,) = keys
    rivals = [key for key in entries if key != own and entries[key].keys() & entries[own].keys()]
    if not rivals:
        raise EldlabError(
            f"report.focus is '{name}', which needs a rival, but nothing else reported ran on its cases. "
            "Run another algorithm on them, or widen the report's filters."
        )

    short = _short_labels(own, rivals, entries)

    def side(key: Setting) -> Side:
        chosen = {
            case: best_sampled([v for v in variants if v in named] or variants)
            for case, variants in entries[key].items()
        }
        return Side(short[key], chosen)

    several = [key for key in (own, *rivals) if any(len(found) > 1 for found in entries[key].values())]
    return Lineup(
        tuple(contests),
        side(own),
        tuple(sorted(map(side, rivals), key=lambda rival: rival.label)),
        tuple(names[key] for key in entries if key != own and key not in rivals),
        tuple(short[key] for key in several if not (named and key == own)),
        not named <= survey.standing,
        bool(survey.for_grids or survey.for_budgets),
    )


def _labelled(entries: Entries) -> dict[Setting, str]:
    return dict(zip(entries, labels(list(entries)), strict=True))


def _short_labels(own: Setting, rivals: Sequence[Setting], entries: Entries) -> dict[Setting, str]:
    """Only what differs within the table: no budgets, if each rival has that of the focus on every case."""
    keys = [own, *rivals]
    is_even = all(
        len({v.setting.budget for key in keys for v in entries[key].get(case, ())}) == 1
        for case in entries[own]
    )
    return dict(
        zip(keys, labels([replace(key, budget=None) if is_even else key for key in keys]), strict=True)
    )


def _variants_labelled(name: str, survey: Survey) -> set[Variant]:
    """In the ranks across cases or, failing that, on any one case."""
    ranked = {v for e in form_league(survey.compared).entrants if _alike(e.label, name) for v in e.variants}
    return ranked or {v for contest in survey.narrowed for v in contest.variants if _alike(v.label, name)}


def _alike(label: str, typed: str) -> bool:
    return normalize("NFC", label).replace(" ", "") == normalize("NFC", typed).replace(" ", "")


def _refusal(name: str, meant: Sequence[Setting], entries: Entries) -> EldlabError:
    def last_sweep(key: Setting) -> str:
        return max(run.sweep for variants in entries[key].values() for v in variants for run in v.runs)

    names = _labelled(entries)
    if meant:
        code = max(meant, key=last_sweep).code
        example = next(names[key] for key in meant if key.code == code)
        newest = ", which has the newest code" * any(key.code != code for key in meant)
        return EldlabError(
            f"report.focus is '{name}', which must be one variant but could be {len(meant)}: "
            f"{'; '.join(names[key] for key in meant)}. Give its label, as in "
            f"{quoted(f'report.focus={example}')}{newest}."
        )
    return EldlabError(
        f"{unknown('report.focus', name, {key.algorithm for key in names})} It must be an algorithm that ran "
        "and passes the report's filters, or the label of one of its variants."
    )
