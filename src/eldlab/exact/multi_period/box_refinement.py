"""The bound from boxes, round by round. With few units or few hours it ends in a proof.

Smooth costs need the optimum's prices on the ramps. At valve points those are erratic, and none do better.
"""

from collections.abc import Generator
from itertools import count

from eldlab.exact.multi_period.box_cover import BoxCover
from eldlab.exact.multi_period.incumbent import Incumbent, WorkSteps, count_work
from eldlab.exact.multi_period.local_search import polish_schedule
from eldlab.exact.proof import MEMORY_LIMIT

_FIRST_STAGE_SECONDS = 0.01  # nominal, for each hour; every further spell is twice as long
_GRACE_SECONDS = 4.0  # nominal, for 24 hours: boxes behind another bound after such a spell will stay behind
_STALLED_GAP_SHARE = 0.95  # the share of the gap that a spell leaves
_MIN_TRIAL_INTERVAL, _MAX_TRIAL_INTERVAL = (
    0.5,
    8.0,
)  # the work between two trials of prices, over that of a trial
_REQUIRED_GAP_SHARE = 0.2  # the share of the gap that prices must close
_ROUNDS_BEFORE_BISECTION = 30


def raise_bound_by_boxes(standing: Incumbent, cover: BoxCover) -> WorkSteps:
    """If the boxes stall, fresh ones at the best schedule's prices get a spell to overtake them."""
    others, hours, rounds = standing.bound, len(cover.hours), _refinement_rounds(standing, cover)
    for spell in (_FIRST_STAGE_SECONDS * max(hours, 12) * 2**doubled for doubled in count()):
        before = cover.bound
        if not (yield from _run_for(spell, rounds)):
            return
        if standing.bound <= others and spell > _GRACE_SECONDS * max(hours / 24, 1):
            return
        if standing.cost - cover.bound > _STALLED_GAP_SHARE * (standing.cost - before):
            rival = BoxCover(standing)
            rival.set_ramp_multipliers((yield from polish_schedule(standing, standing.schedule)))
            yield from rival.update_bound()
            its_rounds = _refinement_rounds(standing, rival, first_trial=spell)
            yield from _run_for(spell / 2, its_rounds)
            if rival.bound > cover.bound:
                cover, rounds = rival, its_rounds


def _run_for(work: float, steps: WorkSteps) -> Generator[float, None, bool]:
    """False if they end before that work is done."""
    for step in steps:
        yield step
        if (work := work - step) <= 0:
            return True
    return False


def _refinement_rounds(standing: Incumbent, cover: BoxCover, first_trial: float = 0.0) -> WorkSteps:
    """Now and then the best path is polished, and other prices are tried."""
    patience, until_trial = _MIN_TRIAL_INTERVAL, first_trial
    for done in count():
        if cover.is_empty or cover.memory_bytes > MEMORY_LIMIT / 2:  # cutting needs as much again
            return
        if is_cut := cover.split_boxes():
            if done > _ROUNDS_BEFORE_BISECTION:
                cover.halve_widest()
            until_trial -= (yield from count_work(cover.update_bound()))[0]
        if (until_trial <= 0 or not is_cut) and not cover.is_empty:
            before = standing.cost
            work, has_won = yield from count_work(_try_ramp_multipliers(standing, cover))
            if not is_cut and not has_won and standing.cost == before:
                return
            patience = _MIN_TRIAL_INTERVAL if has_won else min(2 * patience, _MAX_TRIAL_INTERVAL)
            until_trial = patience * work


def _try_ramp_multipliers(standing: Incumbent, cover: BoxCover) -> Generator[float, None, bool]:
    """Whether they lifted the shortest path. What they let it drop stays dropped either way."""
    usual, to_beat = cover.ramp_prices, cover.shortest
    local = yield from polish_schedule(standing, cover.best_path())
    tried = [0 * usual] * bool(usual.any()) + [local] * bool(local.any() and (local != usual).any())
    for prices in tried:
        cover.set_ramp_multipliers(prices)
        yield from cover.update_bound()
        if cover.shortest > to_beat + prices.any() * _REQUIRED_GAP_SHARE * (standing.cost - to_beat):
            return True
    if tried:
        cover.set_ramp_multipliers(usual)
    yield from cover.update_bound()
    return False
