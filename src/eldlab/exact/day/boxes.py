"""The bound from boxes, round by round. With few units or few hours it ends in a proof."""

from collections.abc import Generator
from itertools import count

from eldlab.exact.day.cover import Cover
from eldlab.exact.day.polish import polished
from eldlab.exact.day.standing import Standing, Steps, counted
from eldlab.exact.proof import MEMORY_LIMIT

_LEAST_PATIENCE, _MOST_PATIENCE = 0.5, 8.0  # the work between two trials of prices, over that of a trial
_CLEAR_WIN = 0.2  # the share of the gap that prices must close
_USUAL_ROUNDS = 30
_GRACE_SECONDS = 10.0  # nominal, for 24 hours: boxes still behind another bound by then will stay behind


def box_bounds(standing: Standing, cover: Cover) -> Steps:
    """Now and then the best path is polished, and other prices of the ramps are tried.

    Smooth costs need those of the optimum. At valve points they are erratic, and none at all do better.
    """
    others, patience = standing.bound, _LEAST_PATIENCE
    spent = until_trial = 0.0
    for rounds in count():
        if cover.is_empty or cover.size > MEMORY_LIMIT / 2:  # cutting needs as much again
            return
        if standing.bound <= others and spent > _GRACE_SECONDS * max(len(cover.hours) / 24, 1):
            return
        if is_cut := cover.cut():
            if rounds > _USUAL_ROUNDS:
                cover.halve_widest()
            work, _ = yield from counted(cover.measure())
            spent, until_trial = spent + work, until_trial - work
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
