"""The cases of one study: those that it tunes on, and those that it holds out."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.cases.model import Case, require_case
from eldlab.cases.objectives import COST
from eldlab.errors import EldlabError
from eldlab.records.case_settings import case_title
from eldlab.statistics.run_settings import number_duplicates

CaseOrCases = Case | Iterable[Case]

_MOST_NAMED = 3


@dataclass(frozen=True)
class StudyCases:
    training: tuple[Case, ...]
    held_out: tuple[Case, ...]

    @classmethod
    def create(cls, cases: CaseOrCases, held_out: CaseOrCases = ()) -> Self:
        """The order in which the cases were listed makes no other study."""
        tuned_on = sorted(_listed(cases), key=lambda case: (case.name, case.demands.tolist(), case.digest))
        if not tuned_on:
            raise EldlabError("The list of cases to tune on is empty. Name at least one.")
        family, seen = cls(tuple(tuned_on), _listed(held_out)), dict[str, Case]()
        for case in family.cases:
            if twin := seen.get(case.digest):
                also = f", once as {twin.name}" * (twin.name != case.name)
                raise EldlabError(
                    f"{case_title(case)} at {case.demand_text()} is listed twice{also}. A study weighs its "
                    "cases alike, and cannot hold out one that it tunes on. Drop one."
                )
            seen[case.digest] = case
        return family

    @property
    def cases(self) -> tuple[Case, ...]:
        return self.training + self.held_out

    @property
    def name(self) -> str:
        """Of those tuned on, as is the digest. For one case, both are that case's."""
        counts = Counter(case.name for case in self.training)
        names = [name + f"_x{count}" * (count > 1) for name, count in counts.items()]
        if len(names) > _MOST_NAMED:
            return f"{names[0]}+{len(self.training) - counts[self.training[0].name]}_more"
        return "+".join(names)

    @property
    def title(self) -> str:
        return case_title(self.training[0]) if len(self.training) == 1 else self.name + self._mark(" ({})")

    @property
    def stem(self) -> str:
        """For the names of its study and of its winner's file."""
        return self.name + self._mark("_{}")

    def _mark(self, form: str) -> str:
        objectives = sorted({case.objective for case in self.training})
        return "" if objectives == [COST] else form.format("+".join(objectives))

    @property
    def digest(self) -> str:
        digests = sorted(case.digest for case in self.training)
        return hashlib.sha256("".join(digests).encode()).hexdigest()[:16] if digests[1:] else digests[0]

    @cached_property
    def labels(self) -> dict[str, str]:
        """A distinct name for each case, by its digest."""
        counts = Counter(map(case_title, self.cases))

        def label(case: Case) -> str:
            if case.name in bundled_names():
                is_plain = case.demand == bundled_case(case.name).demand
            else:
                is_plain = counts[case_title(case)] == 1
            return case_title(case) if is_plain else f"{case_title(case)} at {case.demand_text()}"

        names = number_duplicates([label(case) for case in self.cases], " #")
        return {case.digest: name for case, name in zip(self.cases, names, strict=True)}


def _listed(cases: CaseOrCases) -> tuple[Case, ...]:
    listed = (cases,) if isinstance(cases, Case | str) or not isinstance(cases, Iterable) else tuple(cases)
    for case in listed:
        require_case(case)
    return listed
