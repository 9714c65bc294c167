"""A lower bound for a multi-period case, as the shortest path through boxes that cover each hour.

A box gives each unit an interval of outputs. Every feasible schedule is a path through one box in each hour,
so the shortest path is a lower bound on its cost.
"""

import numpy as np

from eldlab.exact.multi_period.box_shortest_paths import (
    RampLimitsBetweenHours,
    build_bounding_box_tree,
    cheapest_paths,
)
from eldlab.exact.multi_period.hourly_output_boxes import (
    BOX_RECORD,
    POINT,
    SPLIT_RECORD,
    OutputBoxesOfHour,
    bisect_widest_boxes,
    bound_boxes,
    propose_ramp_splits,
    split_chosen_boxes,
)
from eldlab.exact.multi_period.incumbent import Incumbent, WorkSteps
from eldlab.exact.node_work_arrays import new_workspace
from eldlab.exact.problem_arrays import EPSILON, Records
from eldlab.support.arrays import Floats

_SHARE_TO_SPLIT = 0.25  # of the boxes, in each round
_MIN_SPLITS = 100  # for each hour, since a smaller round takes no less time
_RAMP_VIOLATION_WEIGHT = 0.3  # times a typical multiplier: a guess at what a MW beyond a ramp saves
_MIN_ERROR_SHARE = 0.01  # of an hour's share of the gap, for a box to be worth splitting
_PRIORITY_OFFSET = 0.05  # of the gap

_SECONDS_PER_CALL = 1e-4
_SECONDS_PER_BOX = 5e-7  # for each unit
_SECONDS_PER_STEP = 4e-9  # for each unit


class BoxPathLowerBound:
    """Boxes of outputs that cover each hour's dispatches, and the lower bound from paths through them.

    Every schedule that costs less than the cutoff lies, in each hour, in one of that hour's boxes. `shortest`
    is the cost of the shortest path at the current ramp multipliers. `bound` is the best bound at any
    multipliers so far.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self.problem = incumbent.problem
        self.workspace = new_workspace(self.problem.hour, incumbent.schedule[0], np.inf)
        record = np.zeros(1, BOX_RECORD)
        record["side"], record["best_bound"] = 1.0, -np.inf
        roots = zip(self.problem.lower, self.problem.upper, incumbent.schedule, strict=True)
        self.hours = [OutputBoxesOfHour(np.array([ends]), record.copy()) for ends in roots]
        self.shortest = self.bound = -np.inf
        self.set_ramp_multipliers(np.zeros(self.problem.lower[1:].shape))

    @property
    def memory_bytes(self) -> int:
        """The number of bytes that the boxes of all hours occupy."""
        return sum(boxes.ends.nbytes + boxes.records.nbytes for boxes in self.hours)

    @property
    def is_empty(self) -> bool:
        """Whether all boxes have been pruned, so that no schedule costs less than the cutoff."""
        return not len(self.hours[0].records)

    def set_ramp_multipliers(self, ramp_multipliers: Floats) -> None:
        """Set the Lagrange multipliers of the ramp-rate limits, and reset the bounds that depend on them.

        A multiplier moves cost from one hour to the next, and the transition costs between boxes give it
        back.
        """
        problem = self.problem
        self.ramp_multipliers = ramp_multipliers
        ramp_up, ramp_down = problem.ramp_up + problem.ramp_margin, problem.ramp_down + problem.ramp_margin
        self.links = [
            RampLimitsBetweenHours(ramp_up, ramp_down, multipliers) for multipliers in ramp_multipliers
        ]
        self.shifts = -np.diff(ramp_multipliers, axis=0, prepend=0, append=0)
        farthest = np.maximum(
            np.abs([problem.lower, problem.upper]).max(axis=(0, 1)), np.maximum(ramp_up, ramp_down)
        )
        magnitude = len(self.hours) * problem.cost_magnitude + 6 * (np.abs(ramp_multipliers) @ farthest).sum()
        margin = (4 * (len(self.hours) + len(ramp_up)) + 64) * EPSILON * magnitude
        self.constant = (
            -float(np.maximum(ramp_multipliers * ramp_up, -ramp_multipliers * ramp_down).sum()) - margin
        )
        for boxes in self.hours:
            boxes.records["cost"] = boxes.records["cost_before"] = boxes.records["cost_after"] = -np.inf
            boxes.records["allowance"] = np.inf

    def update_bound(self) -> WorkSteps:
        """Find the shortest path through each box, prune the boxes that cannot win, and raise the bound."""
        cutoff = self.incumbent.cutoff
        yield from self._bound_boxes(cutoff)
        yield from self._sweep(cutoff, forward=True)
        last = self.hours[-1].records
        self.incumbent.raise_bound((last["cost_before"] + last["cost"]).min(initial=cutoff))
        yield from self._sweep(cutoff, forward=False)
        for boxes in self.hours:
            boxes.records["best_bound"] = np.maximum(boxes.records["best_bound"], boxes.path_costs)
        self.shortest = self.hours[0].path_costs.min(initial=cutoff)
        self.bound = max(boxes.records["best_bound"].min(initial=cutoff) for boxes in self.hours)
        self.incumbent.raise_bound(self.bound)

    def _bound_boxes(self, cutoff: float) -> WorkSteps:
        problem = self.problem
        gap = min(
            self.incumbent.cost - min(self.incumbent.bound, cutoff),
            1e-3 * len(self.hours) * problem.cost_magnitude,
        )
        for hour, boxes in enumerate(self.hours):
            segments = problem.hour.segments.copy()
            segments["c1"] += np.repeat(self.shifts[hour], np.diff(problem.hour.first_segment))
            hour_problem = problem.hour._replace(segments=segments, demand=float(problem.demands[hour]))
            for part in boxes.parts():
                count = bound_boxes(hour_problem, self.workspace, part, cutoff, 0.02 * gap / len(self.hours))
                self.incumbent.nodes += count
                yield _SECONDS_PER_CALL + _SECONDS_PER_BOX * len(problem.ramp_up) * count
            self.hours[hour] = boxes.select(boxes.records["cost"] < np.inf)

    def _sweep(self, cutoff: float, forward: bool) -> WorkSteps:
        """Compute the cheapest path to each box from the first hour, or backward from the last hour."""
        if forward:
            behind = "cost_before"
            ahead = "cost_after"
            neighbour = "previous_box"
        else:
            behind = "cost_after"
            ahead = "cost_before"
            neighbour = "next_box"
        order = range(len(self.hours))[:: 1 if forward else -1]
        self.hours[order[0]].records[behind] = self.constant if forward else 0.0
        for hour in order:
            boxes = self.hours[hour]
            if hour != order[0]:
                last = self.hours[hour - order.step]
                link = self.links[hour - 1] if forward else self.links[hour].backward()
                hulls = build_bounding_box_tree(last.ends, last.records[behind] + last.records["cost"])
                for ends, records in boxes.parts():
                    limits = cutoff - records["cost"] - records[ahead]
                    records[behind], records[neighbour], steps = cheapest_paths(hulls, link, ends, limits)
                    yield _SECONDS_PER_CALL + _SECONDS_PER_STEP * len(link.ramp_up) * (
                        steps + 8 * len(records)
                    )
            with np.errstate(invalid="ignore"):  # no path to it, and none yet known from it
                kept = (boxes.path_costs < cutoff) & (boxes.records["best_bound"] < cutoff)
            if not forward and hour != order[0] and len(kept):
                # `previous_box` holds indices into a list that is about to shrink.
                new_indices = np.where(kept, np.cumsum(kept) - 1, 0)
                last.records["previous_box"] = new_indices[last.records["previous_box"]]
            self.hours[hour] = boxes.select(kept)

    def best_path(self) -> Floats:
        """Return the relaxed dispatch of each box on the shortest path. These need not keep the ramps."""
        box = int(self.hours[0].path_costs.argmin())
        points = []
        for boxes in self.hours:
            points.append(boxes.ends[box, POINT])
            box = boxes.records["next_box"][box]
        return np.array(points)

    def split_boxes(self) -> bool:
        """Split the boxes with the cheapest paths and the largest errors.

        Return False if no split would help.
        """
        proposals = [self._propose_splits(hour) for hour in range(len(self.hours))]
        priorities = list(map(self._split_priorities, self.hours, proposals))
        ranked = np.concatenate(priorities)
        wanted = max(int(_SHARE_TO_SPLIT * len(ranked)), _MIN_SPLITS * len(priorities))
        if not (worth_splitting := int(np.isfinite(ranked).sum())):
            return False
        last = min(wanted, worth_splitting) - 1
        level = np.partition(ranked, last)[last]
        for hour, (splits, priority) in enumerate(zip(proposals, priorities, strict=True)):
            self.hours[hour] = split_chosen_boxes(self.hours[hour], splits, priority <= level)
        return True

    def halve_widest(self) -> None:
        """Halve the widest boxes of each hour that has few boxes.

        Where the demand can only just be followed, an ordinary split removes only a thin slice.
        """
        self.hours = [
            bisect_widest_boxes(boxes) if len(boxes.records) < 2 * _MIN_SPLITS else boxes
            for boxes in self.hours
        ]

    def _split_priorities(self, boxes: OutputBoxesOfHour, splits: Records) -> Floats:
        """Return each box's priority for splitting. The lowest goes first, and infinity means never."""
        gap = self.incumbent.cost - self.shortest
        behind = (boxes.path_costs - self.shortest).clip(0)
        min_error = _MIN_ERROR_SHARE * gap / len(self.hours) * np.where(behind <= 1e-6 * gap, 1e-6, 1)
        priorities = (behind + _PRIORITY_OFFSET * gap) / np.sqrt(splits["error"].clip(min_error, gap))
        return np.where(splits["error"] > min_error, priorities, np.inf)

    def _propose_splits(self, hour: int) -> Records:
        boxes = self.hours[hour]
        slope = _RAMP_VIOLATION_WEIGHT * self.problem.hour.multiplier_scale
        splits = boxes.records[list(SPLIT_RECORD.names or ())].astype(SPLIT_RECORD)
        if hour > 0:
            neighbours = boxes.records["previous_box"].copy()
            link = self.links[hour - 1]
            propose_ramp_splits(boxes.ends, self.hours[hour - 1].ends, neighbours, link, slope, splits)
        if hour + 1 < len(self.hours):
            neighbours = boxes.records["next_box"].copy()
            link = self.links[hour].backward()
            propose_ramp_splits(boxes.ends, self.hours[hour + 1].ends, neighbours, link, slope, splits)
        return splits
