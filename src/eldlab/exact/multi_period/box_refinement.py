"""Raise the lower bound of a multi-period case by splitting each hour's boxes of outputs, round by round.

With few units or few hours, this ends in a proof. Smooth costs need the optimum's Lagrange multipliers on the
ramps. With valve points those multipliers are erratic, and zero multipliers do better.
"""

from collections.abc import Generator
from itertools import count

from eldlab.exact.global_solver import MEMORY_LIMIT
from eldlab.exact.multi_period.box_path_bound import BoxPathLowerBound
from eldlab.exact.multi_period.incumbent import Incumbent, WorkSteps, count_work
from eldlab.exact.multi_period.local_search import polish_schedule

_FIRST_STAGE_SECONDS = 0.01  # nominal seconds for each hour; every further stage is twice as long
# In nominal seconds for 24 hours. Boxes that trail another bound after a stage this long will stay behind.
_GRACE_SECONDS = 4.0
_STALLED_GAP_SHARE = 0.95  # a stage has stalled if it leaves more than this share of the gap
# The work between two trials of multipliers, divided by the work of a trial.
_MIN_TRIAL_INTERVAL, _MAX_TRIAL_INTERVAL = 0.5, 8.0
_REQUIRED_GAP_SHARE = 0.2  # the share of the gap that new multipliers must close
_ROUNDS_BEFORE_BISECTION = 30


def raise_bound_by_boxes(incumbent: Incumbent, cover: BoxPathLowerBound) -> WorkSteps:
    """Refine a cover of boxes in ever longer stages to raise the lower bound, yielding the work done.

    If the bound stalls, a new cover with the ramp multipliers of the incumbent gets a chance to overtake it.
    """
    other_bound = incumbent.bound
    hours = len(cover.hours)
    rounds = _refinement_rounds(incumbent, cover)
    for stage_seconds in (_FIRST_STAGE_SECONDS * max(hours, 12) * 2**stage for stage in count()):
        before = cover.bound
        if not (yield from _run_for(stage_seconds, rounds)):
            return
        if incumbent.bound <= other_bound and stage_seconds > _GRACE_SECONDS * max(hours / 24, 1):
            return
        if incumbent.cost - cover.bound > _STALLED_GAP_SHARE * (incumbent.cost - before):
            rival = BoxPathLowerBound(incumbent)
            rival.set_ramp_multipliers((yield from polish_schedule(incumbent, incumbent.schedule)))
            yield from rival.update_bound()
            rival_rounds = _refinement_rounds(incumbent, rival, first_trial=stage_seconds)
            yield from _run_for(stage_seconds / 2, rival_rounds)
            if rival.bound > cover.bound:
                cover = rival
                rounds = rival_rounds


def _run_for(work: float, steps: WorkSteps) -> Generator[float, None, bool]:
    """Run the steps until this much work is done. Return False if they end before that."""
    for step in steps:
        yield step
        if (work := work - step) <= 0:
            return True
    return False


def _refinement_rounds(incumbent: Incumbent, cover: BoxPathLowerBound, first_trial: float = 0.0) -> WorkSteps:
    """Split boxes and update the lower bound, round after round, until no more progress is possible.

    From time to time the shortest path is polished into a schedule, and other ramp multipliers are tried.
    """
    trial_interval = _MIN_TRIAL_INTERVAL
    until_trial = first_trial
    for done in count():
        if cover.is_empty or cover.memory_bytes > MEMORY_LIMIT / 2:  # splitting needs as much again
            return
        if was_split := cover.split_boxes():
            if done > _ROUNDS_BEFORE_BISECTION:
                cover.halve_widest()
            until_trial -= (yield from count_work(cover.update_bound()))[0]
        if (until_trial <= 0 or not was_split) and not cover.is_empty:
            before = incumbent.cost
            work, has_won = yield from count_work(_try_ramp_multipliers(incumbent, cover))
            if not was_split and not has_won and incumbent.cost == before:
                return
            trial_interval = _MIN_TRIAL_INTERVAL if has_won else min(2 * trial_interval, _MAX_TRIAL_INTERVAL)
            until_trial = trial_interval * work


def _try_ramp_multipliers(incumbent: Incumbent, cover: BoxPathLowerBound) -> Generator[float, None, bool]:
    """Try other Lagrange multipliers on the ramps. Keep them, and return True, if they raise the bound.

    Boxes that were pruned during the trial stay pruned in either case.
    """
    current = cover.ramp_multipliers
    to_beat = cover.shortest
    local = yield from polish_schedule(incumbent, cover.best_path())
    candidates = []
    if current.any():
        candidates.append(0 * current)
    if local.any() and (local != current).any():
        candidates.append(local)
    for multipliers in candidates:
        cover.set_ramp_multipliers(multipliers)
        yield from cover.update_bound()
        required_share = _REQUIRED_GAP_SHARE if multipliers.any() else 0.0
        if cover.shortest > to_beat + required_share * (incumbent.cost - to_beat):
            return True
    if candidates:
        cover.set_ramp_multipliers(current)
    yield from cover.update_bound()
    return False
