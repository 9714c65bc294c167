"""The definition of an experiment (its cases, algorithms and settings), and how it is read from a config."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eldlab.algorithms import BUILT_IN, AlgorithmLike
from eldlab.algorithms.parameters import Params
from eldlab.auditing.published_claims import all_claims
from eldlab.cases.bundled import single_period_names
from eldlab.cases.model import Case
from eldlab.cases.objectives import COST
from eldlab.errors import EldlabError, unknown_name_error
from eldlab.records.results import Result
from eldlab.support import input_limits
from eldlab.support.arrays import Floats
from eldlab.support.disk import user_path

_ENTRY_KEYS = ("algo", "evaluations", "params", "by_case", "printed", "per_iteration", "label")
_DEFAULT_FIGURE_FOLDER = "convergence"


class RepairAndWriteBack(NamedTuple):
    """The repair method, and whether algorithms get each repaired dispatch back (write-back).

    An experiment compares runs only under the same constraint handling, and has a table for each.
    """

    repair: str = "slack"
    write_back: bool = True

    def __str__(self) -> str:
        return f"repair={self.repair}" if self.write_back else f"repair={self.repair} write_back=false"


@dataclass(frozen=True, eq=False)
class ExperimentEntry:
    """One algorithm of an experiment with its settings. It is run on each of the experiment's cases.

    Attributes:
        label: The name in tables and figures. No two entries of an experiment have the same label.
        params: Parameter values that overrule the defaults or the tuned values.
        params_by_case: Further values for single cases, by the case's key in the experiment.
        evaluations: The budget of each repeat, if it differs from the experiment's.
        printed_method: The paper's name for the method, if that is not the algorithm's name. The entry then
            runs only on the cases for which the paper prints that method.
        evaluations_per_iteration: If given, convergence is also shown by iteration, as papers show it.
        is_built_in: Whether `algorithm` means the built-in one even if the user has one of that name.
    """

    label: str
    algorithm: AlgorithmLike
    params: Params = field(default_factory=dict)
    params_by_case: Mapping[str, Params] = field(default_factory=dict)
    evaluations: int | None = None
    printed_method: str | None = None
    evaluations_per_iteration: int | None = None
    is_built_in: bool = False

    def to_iterations(self, result: Result, evaluations: Floats) -> Floats:
        """Convert counts of evaluations into iterations. The first population is iteration 0."""
        population = int(result.params.get("population", 0))
        return (evaluations - population) / (self.evaluations_per_iteration or np.nan)


@dataclass(frozen=True, eq=False)
class Experiment:
    """A comparison to be run: every entry (an algorithm with its settings) on every case.

    Attributes:
        handlings: All runs are made once under each of these ways of handling the constraints.
        paper: The paper whose printed results are shown beside the runs. Without one, they are ranked.
        hybrid_pairs: For the label of each hybrid, that of the plain method whose speed it is tested against.
        skips_unsuitable: Whether an algorithm that refuses a case, or whose library is missing, is left out
            with a note. Otherwise it is an error.
        note: A paragraph to show below the tables.
    """

    name: str
    cases: Mapping[str, Case]
    entries: Sequence[ExperimentEntry]
    handlings: Sequence[RepairAndWriteBack] = (RepairAndWriteBack(),)
    evaluations: int = 150_000
    repeats: int = 30
    seed: int = 0
    paper: str | None = None
    hybrid_pairs: Mapping[str, str] = field(default_factory=dict)
    skips_unsuitable: bool = False
    note: str = ""
    figure_folder: Path = Path(_DEFAULT_FIGURE_FOLDER)

    def __post_init__(self) -> None:
        for key, case in self.cases.items():
            if self.paper and case.objective != COST:
                raise EldlabError(
                    f"The case {key} has objective={case.objective}, but the tables of {self.paper} are of "
                    "costs. Drop the case, or the experiment's `paper`."
                )


def read_experiment(
    name: str,
    config: Mapping[str, Any],
    load_case: Callable[[str], Case],
    defaults: Mapping[str, Any],
    fixed: Sequence[str] = (),
) -> Experiment:
    """Return the experiment that the `experiment:` section of a config file describes.

    Args:
        load_case: Returns the case for a name in the list `cases`.
        defaults: The values of repair, write_back, evaluations, repeats and seed.
        fixed: The keys of `defaults` that the user chose, and that the config therefore cannot overrule.
    """
    entries = _read_entries(config)
    if "evaluations" in fixed:
        entries = [replace(entry, evaluations=None) for entry in entries]
    handlings = _read_handlings(config, defaults, fixed)
    return Experiment(
        name=name,
        cases={key: load_case(key) for key in config.get("cases") or single_period_names()},
        entries=entries,
        handlings=handlings,
        evaluations=defaults["evaluations"],
        repeats=defaults["repeats"],
        seed=defaults["seed"],
        paper=config.get("paper") or None,
        hybrid_pairs=config.get("sooner") or {},
        skips_unsuitable=not config.get("runs"),
        note=str(config.get("note") or ""),
        figure_folder=user_path(str(config.get("out") or _DEFAULT_FIGURE_FOLDER)),
    )


def _read_entries(config: Mapping[str, Any]) -> list[ExperimentEntry]:
    """Return the entries that `runs` lists. Without it, return all built-in algorithms and then `more`."""
    entries = []
    if not config.get("runs"):
        entries = [ExperimentEntry(name, name, is_built_in=True) for name in BUILT_IN]
    listed = config.get("runs") or config.get("more") or ()
    entries += [_read_entry(settings, config.get("paper")) for settings in listed]

    labels = [entry.label for entry in entries]
    for index, label in enumerate(labels):
        if labels.count(label) > 1:
            entries[index] = replace(entries[index], label=f"{label} #{labels[: index + 1].count(label)}")
    return entries


def _read_entry(settings: Mapping[str, Any], paper: str | None) -> ExperimentEntry:
    if unknown_keys := [key for key in settings if key not in _ENTRY_KEYS]:
        raise unknown_name_error("key of an experiment's run", unknown_keys[0], _ENTRY_KEYS)
    algorithm, printed_method = str(settings.get("algo")), settings.get("printed")
    if paper and printed_method:
        methods = {claim.method for claim in all_claims() if claim.paper == paper}
        if str(printed_method) not in methods:
            raise unknown_name_error(f"method in {paper}'s tables", printed_method, methods)
    per_iteration = settings.get("per_iteration")
    if per_iteration is not None:
        per_iteration = input_limits.whole_number(
            "per_iteration", per_iteration, 1, input_limits.MAX_EVALUATIONS
        )
    default_label = algorithm
    if printed_method and str(printed_method).lower() != algorithm:
        default_label = f"{algorithm} for {printed_method}"
    return ExperimentEntry(
        label=str(settings.get("label") or default_label),
        algorithm=algorithm,
        params=settings.get("params", {}),
        params_by_case=settings.get("by_case", {}),
        evaluations=settings.get("evaluations"),
        printed_method=printed_method if paper else None,
        evaluations_per_iteration=per_iteration,
    )


def _read_handlings(
    config: Mapping[str, Any], defaults: Mapping[str, Any], fixed: Sequence[str]
) -> list[RepairAndWriteBack]:
    """Return the distinct ways of constraint handling that `terms` lists. A fixed setting holds for all."""
    keys = RepairAndWriteBack._fields
    handlings = []
    for terms in config.get("terms") or [{}]:
        if not isinstance(terms, dict):
            raise EldlabError(f"The experiment has the terms {terms!r}. Write each as in {{repair: valve}}.")
        if unknown_keys := [key for key in terms if key not in keys]:
            raise unknown_name_error("key of an experiment's terms", unknown_keys[0], keys)
        chosen = {**defaults, **terms} | {key: defaults[key] for key in fixed}
        write_back = input_limits.true_or_false("write_back", chosen["write_back"])
        handlings.append(RepairAndWriteBack(str(chosen["repair"]), write_back))
    return list(dict.fromkeys(handlings))
