"""The cases of one tuning study: its training cases and its held-out cases."""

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

_MOST_NAMED_CASES = 3


@dataclass(frozen=True)
class StudyCases:
    """The training cases on which a study tunes, and the held-out cases on which it only tests its winner."""

    training: tuple[Case, ...]
    held_out: tuple[Case, ...]

    @classmethod
    def create(cls, training: CaseOrCases, held_out: CaseOrCases = ()) -> Self:
        """Check a user's cases, and sort the training cases so that their order makes no other study."""
        in_order = sorted(
            _as_tuple(training), key=lambda case: (case.name, case.demands.tolist(), case.digest)
        )
        if not in_order:
            raise EldlabError("The list of cases to tune on is empty. Name at least one.")
        cases = cls(tuple(in_order), _as_tuple(held_out))
        _require_distinct(cases.all)
        return cases

    @property
    def all(self) -> tuple[Case, ...]:
        """The training cases, followed by the held-out cases."""
        return self.training + self.held_out

    @property
    def name(self) -> str:
        """One name for the training cases, as in "ieee13+ieee40". A single case gives its own name."""
        counts = Counter(case.name for case in self.training)
        names = [name if count == 1 else f"{name}_x{count}" for name, count in counts.items()]
        if len(names) > _MOST_NAMED_CASES:
            return f"{names[0]}+{len(self.training) - counts[self.training[0].name]}_more"
        return "+".join(names)

    @property
    def title(self) -> str:
        """The training cases as messages name them, with their objective unless that is the cost."""
        if len(self.training) == 1:
            return case_title(self.training[0])
        return f"{self.name} ({self._objectives})" if self._objectives != COST else self.name

    @property
    def stem(self) -> str:
        """The first part of the study's name, and of the name of its winner file."""
        return f"{self.name}_{self._objectives}" if self._objectives != COST else self.name

    @property
    def _objectives(self) -> str:
        return "+".join(sorted({case.objective for case in self.training}))

    @property
    def digest(self) -> str:
        """One hash for the training cases. A single case gives its own digest."""
        digests = sorted(case.digest for case in self.training)
        if len(digests) == 1:
            return digests[0]
        return hashlib.sha256("".join(digests).encode()).hexdigest()[:16]

    @cached_property
    def labels(self) -> dict[str, str]:
        """A distinct label for each case, by the case's digest. It has the demand where that is needed."""
        title_counts = Counter(map(case_title, self.all))

        def label(case: Case) -> str:
            title = case_title(case)
            if case.name in bundled_names():
                needs_demand = case.demand != bundled_case(case.name).demand
            else:
                needs_demand = title_counts[title] > 1
            return f"{title} at {case.demand_text()}" if needs_demand else title

        labels = number_duplicates([label(case) for case in self.all], " #")
        return {case.digest: text for case, text in zip(self.all, labels, strict=True)}


def _as_tuple(cases: CaseOrCases) -> tuple[Case, ...]:
    listed = (cases,) if isinstance(cases, Case | str) or not isinstance(cases, Iterable) else tuple(cases)
    for case in listed:
        require_case(case)
    return listed


def _require_distinct(cases: Iterable[Case]) -> None:
    seen: dict[str, Case] = {}
    for case in cases:
        if earlier := seen.get(case.digest):
            other_name = f", once as {earlier.name}" if earlier.name != case.name else ""
            raise EldlabError(
                f"{case_title(case)} at {case.demand_text()} is listed twice{other_name}. A study weighs its "
                "cases alike, and cannot hold out one that it tunes on. Drop one."
            )
        seen[case.digest] = case
