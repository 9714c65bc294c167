"""Boxes cover each hour's dispatches, so a schedule is a path through them, and the shortest is a bound."""

import numpy as np

from eldlab.cases.loss import Floats
from eldlab.exact.day.cutting import (
    CUT,
    NOTE,
    POINT,
    Boxes,
    blame_ramps,
    bound_boxes,
    cut_boxes,
    halve_widest,
)
from eldlab.exact.day.paths import Link, cheapest_paths, hulls_of
from eldlab.exact.day.standing import Standing, Steps
from eldlab.exact.problem import EPSILON, Records
from eldlab.exact.workspace import new_workspace

_SHARE_CUT = 0.25  # of the boxes, in each round
_FEWEST_CUT = 100  # for each hour, since a smaller round takes no less time
_RAMP_SLOPE = 0.3  # of the usual price: a guess at what a MW beyond a ramp saves
_LEAST_ERROR = 0.01  # of an hour's share of the gap, for a box to be worth cutting
_HEAD_START = 0.05  # of the gap

_SECONDS_PER_CALL = 1e-4
_SECONDS_PER_BOX = 5e-7  # and unit
_SECONDS_PER_STEP = 4e-9  # and unit


class Cover:
    """Every schedule that costs less than the cutoff lies, in each hour, in one of that hour's boxes.

    `shortest` is the cost of the shortest path at today's prices of the ramps. `bound` is the best at any.
    """

    def __init__(self, standing: Standing) -> None:
        self.standing, self.day = standing, standing.day
        self.space = new_workspace(self.day.hour, standing.schedule[0], np.inf)
        note = np.zeros(1, NOTE)
        note["side"], note["floor"] = 1.0, -np.inf
        roots = zip(self.day.lower, self.day.upper, standing.schedule, strict=True)
        self.hours = [Boxes(np.array([ends]), note.copy()) for ends in roots]
        self.shortest = self.bound = -np.inf
        self.set_prices(np.zeros(self.day.lower[1:].shape))

    @property
    def size(self) -> int:
        """In bytes."""
        return sum(boxes.ends.nbytes + boxes.notes.nbytes for boxes in self.hours)

    @property
    def is_empty(self) -> bool:
        return not len(self.hours[0].notes)

    def set_prices(self, ramp_prices: Floats) -> None:
        """A ramp's price moves cost from one hour to the next, and the tolls between boxes give it back."""
        day, self.ramp_prices = self.day, ramp_prices
        rise, fall = day.rise + day.leeway, day.fall + day.leeway
        self.links = [Link(rise, fall, prices) for prices in ramp_prices]
        self.shifts = -np.diff(ramp_prices, axis=0, prepend=0, append=0)
        farthest = np.maximum(np.abs([day.lower, day.upper]).max(axis=(0, 1)), np.maximum(rise, fall))
        size = len(self.hours) * day.cost_size + 6 * (np.abs(ramp_prices) @ farthest).sum()
        margin = (4 * (len(self.hours) + len(rise)) + 64) * EPSILON * size
        self.constant = -float(np.maximum(ramp_prices * rise, -ramp_prices * fall).sum()) - margin
        for boxes in self.hours:
            boxes.notes["cost"] = boxes.notes["before"] = boxes.notes["after"] = -np.inf
            boxes.notes["room"] = np.inf

    def measure(self) -> Steps:
        """Find each box's shortest path, drop those with none under the cutoff, and raise the bound."""
        cutoff = self.standing.cutoff
        yield from self._bound_boxes(cutoff)
        yield from self._sweep(cutoff, forward=True)
        last = self.hours[-1].notes
        self.standing.raise_bound((last["before"] + last["cost"]).min(initial=cutoff))
        yield from self._sweep(cutoff, forward=False)
        for boxes in self.hours:
            boxes.notes["floor"] = np.maximum(boxes.notes["floor"], boxes.through)
        self.shortest = self.hours[0].through.min(initial=cutoff)
        self.bound = max(boxes.notes["floor"].min(initial=cutoff) for boxes in self.hours)
        self.standing.raise_bound(self.bound)

    def _bound_boxes(self, cutoff: float) -> Steps:
        day = self.day
        gap = min(
            self.standing.cost - min(self.standing.bound, cutoff), 1e-3 * len(self.hours) * day.cost_size
        )
        for hour, boxes in enumerate(self.hours):
            segments = day.hour.segments.copy()
            segments["c1"] += np.repeat(self.shifts[hour], np.diff(day.hour.first))
            problem = day.hour._replace(segments=segments, demand=float(day.demands[hour]))
            for part in boxes.parts():
                count = bound_boxes(problem, self.space, part, cutoff, 0.02 * gap / len(self.hours))
                self.standing.nodes += count
                yield _SECONDS_PER_CALL + _SECONDS_PER_BOX * len(day.rise) * count
            self.hours[hour] = boxes.only(boxes.notes["cost"] < np.inf)

    def _sweep(self, cutoff: float, forward: bool) -> Steps:
        """Each box's cheapest path from the first hour, or to the last."""
        behind, ahead, way = ("before", "after", "earlier") if forward else ("after", "before", "later")
        order = range(len(self.hours))[:: 1 if forward else -1]
        self.hours[order[0]].notes[behind] = self.constant if forward else 0.0
        for hour in order:
            boxes = self.hours[hour]
            if hour != order[0]:
                last = self.hours[hour - order.step]
                link = self.links[hour - 1] if forward else self.links[hour].backward()
                hulls = hulls_of(last.ends, last.notes[behind] + last.notes["cost"])
                for ends, notes in boxes.parts():
                    limits = cutoff - notes["cost"] - notes[ahead]
                    notes[behind], notes[way], steps = cheapest_paths(hulls, link, ends, limits)
                    yield _SECONDS_PER_CALL + _SECONDS_PER_STEP * len(link.rise) * (steps + 8 * len(notes))
            with np.errstate(invalid="ignore"):  # no path to it, and none yet known from it
                kept = (boxes.through < cutoff) & (boxes.notes["floor"] < cutoff)
            if not forward and hour != order[0] and len(kept):
                # The ways back count places in a list that is about to shrink.
                last.notes["earlier"] = np.where(kept, np.cumsum(kept) - 1, 0)[last.notes["earlier"]]
            self.hours[hour] = boxes.only(kept)

    def best_path(self) -> Floats:
        """The dispatches of its boxes. They need not keep the ramps."""
        box, points = int(self.hours[0].through.argmin()), []
        for boxes in self.hours:
            points.append(boxes.ends[box, POINT])
            box = boxes.notes["later"][box]
        return np.array(points)

    def cut(self) -> bool:
        """The boxes with the cheapest paths and the largest errors. False if no cut would gain anything."""
        proposals = [self._proposals(hour) for hour in range(len(self.hours))]
        ranks = list(map(self._ranks, self.hours, proposals))
        ranked = np.concatenate(ranks)
        wanted = max(int(_SHARE_CUT * len(ranked)), _FEWEST_CUT * len(ranks))
        if not (worth := int(np.isfinite(ranked).sum())):
            return False
        last = min(wanted, worth) - 1
        level = np.partition(ranked, last)[last]
        for hour, (cuts, rank) in enumerate(zip(proposals, ranks, strict=True)):
            self.hours[hour] = cut_boxes(self.hours[hour], cuts, rank <= level)
        return True

    def halve_widest(self) -> None:
        """In hours with few boxes. Where a load can only just be followed, a cut shaves off a thin slice."""
        self.hours = [halve_widest(b) if len(b.notes) < 2 * _FEWEST_CUT else b for b in self.hours]

    def _ranks(self, boxes: Boxes, cuts: Records) -> Floats:
        """The lower the sooner a box is cut, and never if it is infinite."""
        gap, behind = self.standing.cost - self.shortest, (boxes.through - self.shortest).clip(0)
        least = _LEAST_ERROR * gap / len(self.hours) * np.where(behind <= 1e-6 * gap, 1e-6, 1)
        ranks = (behind + _HEAD_START * gap) / np.sqrt(cuts["error"].clip(least, gap))
        return np.where(cuts["error"] > least, ranks, np.inf)

    def _proposals(self, hour: int) -> Records:
        boxes, slope = self.hours[hour], _RAMP_SLOPE * self.day.hour.usual_price
        cuts = boxes.notes[list(CUT.names or ())].astype(CUT)
        if hour > 0:
            ways, link = boxes.notes["earlier"].copy(), self.links[hour - 1]
            blame_ramps(boxes.ends, self.hours[hour - 1].ends, ways, link, slope, cuts)
        if hour + 1 < len(self.hours):
            ways, link = boxes.notes["later"].copy(), self.links[hour].backward()
            blame_ramps(boxes.ends, self.hours[hour + 1].ends, ways, link, slope, cuts)
        return cuts
