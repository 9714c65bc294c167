"""The finished runs of an experiment, each with the entry that it was run for."""

from collections.abc import Iterable
from typing import NamedTuple

from eldlab.cases.model import Case
from eldlab.experiments.definition import ExperimentEntry
from eldlab.records.case_settings import case_title
from eldlab.records.runs import Run


class LabelledRun(NamedTuple):
    """A finished run of an experiment, with the entry that gives it its label in tables and figures."""

    entry: ExperimentEntry
    run: Run

    @property
    def label(self) -> str:
        return self.entry.label

    @property
    def case(self) -> Case:
        return self.run.result.case

    @property
    def case_title(self) -> str:
        """The name of the run's case, with its objective unless that is the cost."""
        return case_title(self.case)


def group_by_case(runs: Iterable[LabelledRun]) -> dict[str, list[LabelledRun]]:
    """Return an experiment's runs by the title of their case, in the order in which the cases ran."""
    groups: dict[str, list[LabelledRun]] = {}
    for labelled in runs:
        groups.setdefault(labelled.case_title, []).append(labelled)
    return groups
