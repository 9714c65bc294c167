"""The parameters that `tuned` and `general` stand for."""

import logging
from dataclasses import replace

from eldlab.algorithms.spec import Algorithm
from eldlab.cases.model import Case
from eldlab.errors import EldlabError
from eldlab.solving.revisions import code_of
from eldlab.support.disk import bundled_conf
from eldlab.tuning.winners import Winner, find_winner

KINDS = ("tuned", "general")
DEFAULTS = Winner({}, "default", [])


class NoWinnerError(EldlabError):
    """Whoever catches it adds how to make one."""


def winner_for(
    kind: str, case: Case, algorithm: Algorithm, repair: str, evaluations: int, write_back: bool
) -> Winner:
    """It says which it is, and how its study differed from this run."""
    name, general = algorithm.name, kind == "general"
    write_back = write_back and algorithm.takes_repair
    winner = find_winner(case, name, repair, evaluations, bundled_conf() / "presets", write_back, general)
    if winner is None:
        where = "over several cases" if general else f"on {case.name}"
        raise NoWinnerError(f"There is no study or preset for {name} {where}.")
    if winner.code and winner.code != code_of(algorithm):
        changed = f"The code of {name} has changed since its study. Tune it again."
        winner = replace(winner, warnings=[*winner.warnings, changed])
    log = logging.getLogger("eldlab")
    for warning in winner.warnings:
        log.warning(warning)
    note = f"params={kind} for {name} on {case.name} is the {winner.source}. {winner.remark}"
    log.warning(note.strip(), extra={"label": "Note"})
    return winner
