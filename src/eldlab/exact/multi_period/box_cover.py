"""Boxes cover each hour's dispatches, so a schedule is a path through them, and the shortest is a bound."""

import numpy as np

from eldlab.exact.multi_period.hour_boxes import (
    BOX_RECORD,
    POINT,
    SPLIT_RECORD,
    HourBoxes,
    bisect_widest_boxes,
    bound_boxes,
    propose_ramp_splits,
    split_chosen_boxes,
)
from eldlab.exact.multi_period.incumbent import Incumbent, WorkSteps
from eldlab.exact.multi_period.shortest_paths import RampLink, build_bounding_box_tree, cheapest_paths
from eldlab.exact.problem import EPSILON, Records
from eldlab.exact.workspace import new_workspace
from eldlab.support.arrays import Floats

_SHARE_TO_SPLIT = 0.25  # of the boxes, in each round
_MIN_SPLITS = 100  # for each hour, since a smaller round takes no less time
_RAMP_VIOLATION_WEIGHT = 0.3  # of the usual price: a guess at what a MW beyond a ramp saves
_MIN_ERROR_SHARE = 0.01  # of an hour's share of the gap, for a box to be worth cutting
_PRIORITY_OFFSET = 0.05  # of the gap

_SECONDS_PER_CALL = 1e-4
_SECONDS_PER_BOX = 5e-7  # and unit
_SECONDS_PER_STEP = 4e-9  # and unit


class BoxCover:
    """Every schedule that costs less than the cutoff lies, in each hour, in one of that hour's boxes.

    `shortest` is the cost of the shortest path at today's prices of the ramps. `bound` is the best at any.
    """

    def __init__(self, standing: Incumbent) -> None:
        self.standing, self.day = standing, standing.day
        self.space = new_workspace(self.day.hour, standing.schedule[0], np.inf)
        note = np.zeros(1, BOX_RECORD)
        note["side"], note["floor"] = 1.0, -np.inf
        roots = zip(self.day.lower, self.day.upper, standing.schedule, strict=True)
        self.hours = [HourBoxes(np.array([ends]), note.copy()) for ends in roots]
        self.shortest = self.bound = -np.inf
        self.set_ramp_multipliers(np.zeros(self.day.lower[1:].shape))

    @property
    def memory_bytes(self) -> int:
        """In bytes."""
        return sum(boxes.ends.nbytes + boxes.records.nbytes for boxes in self.hours)

    @property
    def is_empty(self) -> bool:
        return not len(self.hours[0].records)

    def set_ramp_multipliers(self, ramp_prices: Floats) -> None:
        """A ramp's price moves cost from one hour to the next, and the tolls between boxes give it back."""
        day, self.ramp_prices = self.day, ramp_prices
        rise, fall = day.ramp_up + day.ramp_margin, day.ramp_down + day.ramp_margin
        self.links = [RampLink(rise, fall, prices) for prices in ramp_prices]
        self.shifts = -np.diff(ramp_prices, axis=0, prepend=0, append=0)
        farthest = np.maximum(np.abs([day.lower, day.upper]).max(axis=(0, 1)), np.maximum(rise, fall))
        size = len(self.hours) * day.cost_magnitude + 6 * (np.abs(ramp_prices) @ farthest).sum()
        margin = (4 * (len(self.hours) + len(rise)) + 64) * EPSILON * size
        self.constant = -float(np.maximum(ramp_prices * rise, -ramp_prices * fall).sum()) - margin
        for boxes in self.hours:
            boxes.records["cost"] = boxes.records["before"] = boxes.records["after"] = -np.inf
            boxes.records["room"] = np.inf

    def update_bound(self) -> WorkSteps:
        """Find each box's shortest path, drop those with none under the cutoff, and raise the bound."""
        cutoff = self.standing.cutoff
        yield from self._bound_boxes(cutoff)
        yield from self._sweep(cutoff, forward=True)
        last = self.hours[-1].records
        self.standing.raise_bound((last["before"] + last["cost"]).min(initial=cutoff))
        yield from self._sweep(cutoff, forward=False)
        for boxes in self.hours:
            boxes.records["floor"] = np.maximum(boxes.records["floor"], boxes.path_costs)
        self.shortest = self.hours[0].path_costs.min(initial=cutoff)
        self.bound = max(boxes.records["floor"].min(initial=cutoff) for boxes in self.hours)
        self.standing.raise_bound(self.bound)

    def _bound_boxes(self, cutoff: float) -> WorkSteps:
        day = self.day
        gap = min(
            self.standing.cost - min(self.standing.bound, cutoff), 1e-3 * len(self.hours) * day.cost_magnitude
        )
        for hour, boxes in enumerate(self.hours):
            segments = day.hour.segments.copy()
            segments["c1"] += np.repeat(self.shifts[hour], np.diff(day.hour.first_segment))
            problem = day.hour._replace(segments=segments, demand=float(day.demands[hour]))
            for part in boxes.parts():
                count = bound_boxes(problem, self.space, part, cutoff, 0.02 * gap / len(self.hours))
                self.standing.nodes += count
                yield _SECONDS_PER_CALL + _SECONDS_PER_BOX * len(day.ramp_up) * count
            self.hours[hour] = boxes.select(boxes.records["cost"] < np.inf)

    def _sweep(self, cutoff: float, forward: bool) -> WorkSteps:
        """Each box's cheapest path from the first hour, or to the last."""
        behind, ahead, way = ("before", "after", "earlier") if forward else ("after", "before", "later")
        order = range(len(self.hours))[:: 1 if forward else -1]
        self.hours[order[0]].records[behind] = self.constant if forward else 0.0
        for hour in order:
            boxes = self.hours[hour]
            if hour != order[0]:
                last = self.hours[hour - order.step]
                link = self.links[hour - 1] if forward else self.links[hour].backward()
                hulls = build_bounding_box_tree(last.ends, last.records[behind] + last.records["cost"])
                for ends, notes in boxes.parts():
                    limits = cutoff - notes["cost"] - notes[ahead]
                    notes[behind], notes[way], steps = cheapest_paths(hulls, link, ends, limits)
                    yield _SECONDS_PER_CALL + _SECONDS_PER_STEP * len(link.ramp_up) * (steps + 8 * len(notes))
            with np.errstate(invalid="ignore"):  # no path to it, and none yet known from it
                kept = (boxes.path_costs < cutoff) & (boxes.records["floor"] < cutoff)
            if not forward and hour != order[0] and len(kept):
                # The ways back count places in a list that is about to shrink.
                last.records["earlier"] = np.where(kept, np.cumsum(kept) - 1, 0)[last.records["earlier"]]
            self.hours[hour] = boxes.select(kept)

    def best_path(self) -> Floats:
        """The dispatches of its boxes. They need not keep the ramps."""
        box, points = int(self.hours[0].path_costs.argmin()), []
        for boxes in self.hours:
            points.append(boxes.ends[box, POINT])
            box = boxes.records["later"][box]
        return np.array(points)

    def split_boxes(self) -> bool:
        """The boxes with the cheapest paths and the largest errors. False if no cut would gain anything."""
        proposals = [self._propose_splits(hour) for hour in range(len(self.hours))]
        ranks = list(map(self._split_priorities, self.hours, proposals))
        ranked = np.concatenate(ranks)
        wanted = max(int(_SHARE_TO_SPLIT * len(ranked)), _MIN_SPLITS * len(ranks))
        if not (worth := int(np.isfinite(ranked).sum())):
            return False
        last = min(wanted, worth) - 1
        level = np.partition(ranked, last)[last]
        for hour, (cuts, rank) in enumerate(zip(proposals, ranks, strict=True)):
            self.hours[hour] = split_chosen_boxes(self.hours[hour], cuts, rank <= level)
        return True

    def halve_widest(self) -> None:
        """In hours with few boxes. Where a load can only just be followed, a cut shaves off a thin slice."""
        self.hours = [bisect_widest_boxes(b) if len(b.records) < 2 * _MIN_SPLITS else b for b in self.hours]

    def _split_priorities(self, boxes: HourBoxes, cuts: Records) -> Floats:
        """The lower the sooner a box is cut, and never if it is infinite."""
        gap, behind = self.standing.cost - self.shortest, (boxes.path_costs - self.shortest).clip(0)
        least = _MIN_ERROR_SHARE * gap / len(self.hours) * np.where(behind <= 1e-6 * gap, 1e-6, 1)
        ranks = (behind + _PRIORITY_OFFSET * gap) / np.sqrt(cuts["error"].clip(least, gap))
        return np.where(cuts["error"] > least, ranks, np.inf)

    def _propose_splits(self, hour: int) -> Records:
        boxes, slope = self.hours[hour], _RAMP_VIOLATION_WEIGHT * self.day.hour.multiplier_scale
        cuts = boxes.records[list(SPLIT_RECORD.names or ())].astype(SPLIT_RECORD)
        if hour > 0:
            ways, link = boxes.records["earlier"].copy(), self.links[hour - 1]
            propose_ramp_splits(boxes.ends, self.hours[hour - 1].ends, ways, link, slope, cuts)
        if hour + 1 < len(self.hours):
            ways, link = boxes.records["later"].copy(), self.links[hour].backward()
            propose_ramp_splits(boxes.ends, self.hours[hour + 1].ends, ways, link, slope, cuts)
        return cuts
