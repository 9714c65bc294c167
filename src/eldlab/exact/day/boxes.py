"""The bound from boxes, round by round. With few units or few hours it ends in a proof.

Smooth costs need the optimum's prices on the ramps. At valve points those are erratic, and none do better.
"""

from collections.abc import Generator
from itertools import count

from eldlab.exact.day.cover import Cover
from eldlab.exact.day.polish import polished
from eldlab.exact.day.standing import Standing, Steps, counted
from eldlab.exact.proof import MEMORY_LIMIT

_FIRST_SECONDS = 0.01  # nominal, for each hour; every further spell is twice as long
_GRACE_SECONDS = 4.0  # nominal, for 24 hours: boxes behind another bound after such a spell will stay behind
_STALLED = 0.95  # the share of the gap that a spell leaves
_LEAST_PATIENCE, _MOST_PATIENCE = 0.5, 8.0  # the work between two trials of prices, over that of a trial
_CLEAR_WIN = 0.2  # the share of the gap that prices must close
_USUAL_ROUNDS = 30


def box_bounds(standing: Standing, cover: Cover) -> Steps:
    """If the boxes stall, fresh ones at the best schedule's prices get a spell to overtake them."""
    others, hours, rounds = standing.bound, len(cover.hours), _rounds(standing, cover)
    for spell in (_FIRST_SECONDS * max(hours, 12) * 2**doubled for doubled in count()):
        before = cover.bound
        if not (yield from _for(spell, rounds)):
            return
        if standing.bound <= others and spell > _GRACE_SECONDS * max(hours / 24, 1):
            return
        if standing.cost - cover.bound > _STALLED * (standing.cost - before):
            rival = Cover(standing)
            rival.set_prices((yield from polished(standing, standing.schedule)))
            yield from rival.measure()
            its_rounds = _rounds(standing, rival, first_trial=spell)
            yield from _for(spell / 2, its_rounds)
            if rival.bound > cover.bound:
                cover, rounds = rival, its_rounds


def _for(work: float, steps: Steps) -> Generator[float, None, bool]:
    """False if they end before that work is done."""
    for step in steps:
        yield step
        if (work := work - step) <= 0:
            return True
    return False


def _rounds(standing: Standing, cover: Cover, first_trial: float = 0.0) -> Steps:
    """Now and then the best path is polished, and other prices are tried."""
    patience, until_trial = _LEAST_PATIENCE, first_trial
    for done in count():
        if cover.is_empty or cover.size > MEMORY_LIMIT / 2:  # cutting needs as much again
            return
        if is_cut := cover.cut():
            if done > _USUAL_ROUNDS:
                cover.halve_widest()
            until_trial -= (yield from counted(cover.measure()))[0]
        if (until_trial <= 0 or not is_cut) and not cover.is_empty:
            before = standing.cost
            work, has_won = yield from counted(_try_prices(standing, cover))
            if not is_cut and not has_won and standing.cost == before:
                return
            patience = _LEAST_PATIENCE if has_won else min(2 * patience, _MOST_PATIENCE)
            until_trial = patience * work


def _try_prices(standing: Standing, cover: Cover) -> Generator[float, None, bool]:
    """Whether they lifted the shortest path. What they let it drop stays dropped either way."""
    usual, to_beat = cover.ramp_prices, cover.shortest
    local = yield from polished(standing, cover.best_path())
    tried = [0 * usual] * bool(usual.any()) + [local] * bool(local.any() and (local != usual).any())
    for prices in tried:
        cover.set_prices(prices)
        yield from cover.measure()
        if cover.shortest > to_beat + prices.any() * _CLEAR_WIN * (standing.cost - to_beat):
            return True
    if tried:
        cover.set_prices(usual)
    yield from cover.measure()
    return False
