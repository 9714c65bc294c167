"""Each algorithm's distinguishing step, against its paper's equations worked in NumPy on the same draws."""

import math

import numpy as np
import pytest
from reference_random_numbers import SEED, ReferenceRandomNumbers
from scipy import stats

import eldlab
from eldlab.algorithms import (
    artificial_bee_colony,
    bees_algorithm,
    cuckoo_search,
    de,
    evolutionary_programming,
    firefly,
    ga,
    gravitational_search,
    harmony_search,
    ipso,
    lshade,
    pso,
    simulated_annealing,
    tlbo,
)
from eldlab.cases.evaluation import evaluate_dispatch
from eldlab.search.random_numbers import new_rng
from eldlab.solving.plan import Plan

COUNT, WIDTH = 6, 8
COST = np.array([50.0, 20.0, 70.0, 40.0, 90.0, 30.0])
BEST = 1


def random_population(seed):
    return np.random.default_rng(seed).uniform(10, 100, (COUNT, WIDTH))


def close(got, wanted, tolerance=1e-11):
    return np.allclose(got, wanted, rtol=tolerance, atol=tolerance)


def penalised_objective(plan):
    def objective(x):
        evaluated = evaluate_dispatch(plan.case, x)
        return evaluated.cost + plan.tables.penalty * abs(evaluated.mismatch)

    return objective


def has_history_of(plan, seen):
    """Return whether the compiled search has the history of one that evaluated `seen`, in this order."""
    costs = penalised_objective(plan)(np.array(seen))
    leaders = [seen[costs[:count].argmin()] for count in plan.checkpoints]
    return close(plan.run(plan.evaluator(SEED)).history, evaluate_dispatch(plan.case, leaders).cost, 1e-9)


@pytest.fixture
def rng():
    return new_rng(SEED)


@pytest.fixture
def draws():
    return ReferenceRandomNumbers()


@pytest.mark.parametrize(("ring", "leaders"), [(False, [1] * 6), (True, [1, 1, 1, 3, 5, 5])])
def test_pso_velocity(rng, draws, ring, leaders):
    x, v, best = random_population(0), random_population(1) - 55, random_population(2)
    r1, r2 = np.stack([draws.rows(WIDTH, 2) for _ in x], axis=1)
    velocity = np.clip(0.7 * v + 1.5 * r1 * (best - x) + 2.0 * r2 * (best[leaders] - x), -60, 60)
    moved = x + velocity
    pso.move_particles(x, v, best, COST, 0.7, 1.5, 2.0, np.full(WIDTH, 60.0), ring, rng)
    assert (abs(velocity) == 60).any()
    assert close(v, velocity)
    assert close(x, moved)


@pytest.mark.parametrize("inertia", ["linear", "damped"])
def test_a_whole_pso_search_with_each_inertia(draws, inertia):
    """The penalty repair draws nothing, so NumPy can follow the whole search."""
    case, params = (
        eldlab.load_case("ieee40"),
        {"population": 5, "inertia": inertia, "damping": 0.8, "vmax": 10},
    )
    plan = Plan.create(case, "pso", params, "penalty", 100)
    objective = penalised_objective(plan)

    x = case.lower + np.array([draws.row(40) for _ in range(5)]) * (case.upper - case.lower)
    v, best = 0.0, x.copy()
    for iteration in range(19):
        w = 0.9 * 0.8**iteration if inertia == "damped" else 0.9 - 0.5 * (iteration + 1) / 20
        r1, r2 = np.stack([draws.rows(40, 2) for _ in x], axis=1)
        v = w * v + 2 * r1 * (best - x) + 2 * r2 * (best[objective(best).argmin()] - x)
        x = (x + v).clip(case.lower, case.upper)
        best = np.where((objective(x) <= objective(best))[:, None], x, best)
    assert close(plan.run(plan.evaluator(SEED)).dispatch, best[objective(best).argmin()], 1e-8)


def test_ipso_constriction_and_truncated_draws(rng, draws):
    x, v, best = random_population(0), random_population(1), random_population(2)
    u1, u2 = np.stack([draws.rows(WIDTH, 2) for _ in x], axis=1)
    gaussian, cauchy = stats.truncnorm.ppf(u1, 0, 1), stats.cauchy.ppf(0.5 + u2 / 4)
    velocity = 0.729843788 * (0.7 * v + 2.05 * gaussian * (best - x) + 2.05 * cauchy * (best[BEST] - x))
    ipso.move_particles(x, v, best, BEST, 0.7, 2.05, 2.05, rng)
    assert close(v, velocity, 1e-5)


def test_abc_changes_one_output(rng, draws):
    food, trial, sources = random_population(0), random_population(1), np.array([0, 0, 3, 5, 2, 1])
    wanted = food[sources]
    for bee, i in enumerate(sources):
        j, k, phi = draws.below(WIDTH), draws.other_than(COUNT, i), 2 * draws.uniform() - 1
        wanted[bee, j] += phi * (food[i, j] - food[k, j])
    artificial_bee_colony.vary_one_output(food, sources, trial, WIDTH, rng)
    assert close(trial, wanted)


def test_abc_onlookers_follow_fitness(rng):
    onlookers, fitness = np.zeros(30_000, np.int64), np.array([1 / 2, 1 / 4, 1 + 0.5])
    artificial_bee_colony.choose_sources(np.array([1.0, 3.0, -0.5]), onlookers, rng)
    assert stats.chisquare(np.bincount(onlookers), 30_000 * fitness / fitness.sum()).pvalue > 0.001


@pytest.mark.parametrize(("limit", "abandoned", "count"), [(9, -1, 9), (8, 2, 0)])
def test_abc_abandons_a_source_beyond_its_limit(limit, abandoned, count):
    failures = np.array([0, 3, 9, 9, 1, 0])
    assert (artificial_bee_colony.abandon_exhausted_source(failures, limit), failures[2]) == (
        abandoned,
        count,
    )


def test_gsa_forces(rng, draws):
    x, v = random_population(0), random_population(1)
    mass = (COST - COST.max()) / (COST.min() - COST.max())
    mass /= mass.sum()
    velocity = v.copy()
    for i in range(COUNT):
        pulls = [
            draws.uniform() * 30 * mass[k] * (x[k] - x[i]) / (math.dist(x[k], x[i]) + 1e-12)
            for k in (1, 5, 3)
        ]
        velocity[i] = draws.row(WIDTH) * v[i] + sum(pulls)
    gravitational_search.move_agents(x, v, COST, 30.0, 3, rng)
    assert close(x, random_population(0) + velocity)


def test_tlbo_phases(rng, draws):
    x, trial = random_population(0), random_population(1)
    taught = [own + (x[BEST] - (1 + draws.below(2)) * x.mean(axis=0)) * draws.row(WIDTH) for own in x]
    tlbo.teach(x, COST, trial, rng)
    assert close(trial, taught)
    tlbo.learn(x, COST, trial, rng)
    for i in range(COUNT):
        k = draws.other_than(COUNT, i)
        assert close(trial[i], x[i] + draws.row(WIDTH) * (x[i] - x[k] if COST[i] < COST[k] else x[k] - x[i]))


def test_csa_levy_flights_and_discovery(rng, draws):
    nests, eggs, sigma = (
        random_population(0),
        random_population(1),
        0.6965745026,
    )  # Mantegna's, for beta = 1.5
    assert cuckoo_search.mantegna_sigma(1.0) == pytest.approx(1)
    cuckoo_search.levy_flights(nests, BEST, eggs, 0.3, 1.5, rng)
    for nest, egg in zip(nests, eggs, strict=True):
        (u, v), (n, _) = draws.normal_rows(WIDTH), draws.normal_rows(WIDTH)
        assert close(egg, nest + 0.3 * n * sigma * u / abs(v) ** (1 / 1.5) * (nest - nests[BEST]), 1e-8)
    cuckoo_search.move_discovered_eggs(nests, eggs, 0.25, rng)
    for nest, egg in zip(nests, eggs, strict=True):
        second = draws.other_than(COUNT, first := draws.below(COUNT))
        assert close(egg, nest + draws.uniform() * (draws.row(WIDTH) < 0.25) * (nests[first] - nests[second]))


def test_ffa_attraction(rng, draws):
    x, span, wanted = random_population(0), np.linspace(50, 120, WIDTH), random_population(0)
    for i in range(COUNT):
        for k in np.flatnonzero(COST[i] > COST):
            wanted[i] += 0.8 * math.exp(-3 * np.mean(((x[k] - wanted[i]) / span) ** 2)) * (x[k] - wanted[i])
        wanted[i] += 0.2 * (draws.row(WIDTH) - 0.5) * span
    firefly.follow_brighter(x, COST, span, 0.2, 0.8, 3.0, rng)
    assert close(x, wanted)


def bit_string(genes):
    return "".join(f"{int(gene):07b}" for gene in genes[:6])


def test_ga_crosses_bit_strings_at_one_point(rng, draws):
    genes, children, parents = random_population(0).round(), np.zeros((40, WIDTH)), np.array([1, 5, 3])
    ga.breed(genes, parents, children, 6, 7, 0.8, rng)
    for child in children:
        mother, father = (bit_string(genes[parents[min(draws.below(3), draws.below(3))]]) for _ in range(2))
        crosses, cut = draws.uniform() < 0.8, draws.below(6) * 7 + 6 - draws.below(7)
        assert bit_string(child) == (mother[:cut] + father[cut:] if crosses else mother)


def test_ga_flips_every_bit_equally_often(rng):
    children = np.zeros((5000, WIDTH))
    ga.mutate(children, 6, 7, 0.1, rng)
    flips = np.array([list(map(int, bit_string(child))) for child in children])
    assert flips.shape == (5000, 42)
    assert np.abs(flips.mean(axis=0) - 0.1).max() < 0.017
    assert not children[:, 6:].any()


def test_ga_coding():
    x, lower, step = (
        np.array([[100.0, 600, 351, 7]]),
        np.array([100.0, 100, 100, 7]),
        np.array([500 / 255] * 3 + [0]),
    )
    ga.encode(x, lower, step)
    assert x.tolist() == [[0, 255, 128, 0]]
    ga.decode(x, lower, step)
    assert close(x, [100, 600, 100 + 128 * 500 / 255, 7])


def test_bco_recruits_around_its_sites_and_scouts_elsewhere(draws):
    """One iteration of 3 scouts: 4 bees at the best site, 2 at the next, and 1 new scout."""
    case = eldlab.load_case("ieee40")
    params = {"population": 3, "sites": 2, "elite": 1, "elite_bees": 4, "other_bees": 2, "patch": 0.2}
    plan, span = Plan.create(case, "bco", params, "penalty", 10), case.upper - case.lower
    objective = penalised_objective(plan)

    seen = [case.lower + draws.row(40) * span for _ in range(3)]
    for site, bees in zip(sorted(seen, key=objective), (4, 2), strict=False):
        seen += [
            (site + 0.2 * span * (2 * draws.row(40) - 1)).clip(case.lower, case.upper) for _ in range(bees)
        ]
    seen.append(case.lower + draws.row(40) * span)
    assert has_history_of(plan, seen)
    x, cost, bees = np.array(seen[:1]), np.array([np.inf]), np.zeros((5, 40))
    assert bees_algorithm.search_patch(plan.evaluator(1), x, cost, 0, 0.2, bees, np.zeros(5))
    assert close(x[0], bees[objective(bees).argmin()])


def distinct(draws, count, i, taken):
    while (drawn := draws.other_than(count, i)) in taken:
        pass
    return drawn


def test_de_rand_1_bin(rng, draws):
    x, trial = random_population(0), random_population(1)
    de.make_trials(x, trial, WIDTH, 0.4, 0.9, 0.1, 0.6, rng)
    for i in range(COUNT):
        donors = []
        while len(donors) < 3:
            donors.append(distinct(draws, COUNT, i, donors))
        (a, b, c), F, CR = x[donors], 0.4 + 0.5 * draws.uniform(), 0.1 + 0.5 * draws.uniform()
        crossed = (draws.row(WIDTH) < CR) | (np.arange(WIDTH) == draws.below(WIDTH))
        assert close(trial[i], np.where(crossed, a + F * (b - c), x[i]))


def test_lshade_current_to_pbest_with_archive(rng, draws):
    x, trial, archived, leaders = (
        random_population(0),
        random_population(1),
        random_population(2),
        np.array([1, 5]),
    )
    F, CR, both = np.linspace(0.3, 1, COUNT), np.linspace(0, 1, COUNT), np.vstack([x, archived])
    lshade.make_trials(x, leaders, archived, F, CR, trial, WIDTH, rng)
    for i in range(COUNT):
        leader, a = leaders[draws.below(2)], draws.other_than(COUNT, i)
        mutant = x[i] + F[i] * (x[leader] - x[i]) + F[i] * (x[a] - both[distinct(draws, 2 * COUNT, i, [a])])
        crossed = (np.arange(WIDTH) == draws.below(WIDTH)) | (draws.row(WIDTH) < CR[i])
        assert close(trial[i], np.where(crossed, mutant, x[i]))


def test_lshade_adaptation(rng):
    memory_F, memory_CR = np.full(2, 0.5), np.full(2, 0.5)
    F, CR = np.array([0.2, 0.9, 0.6]), np.array([0.1, 0.9, 0.5])
    assert lshade.update_memory(np.full(3, 10.0), np.array([9.0, 12, 7]), F, CR, memory_F, memory_CR, 1)
    assert close(memory_F, [0.5, (0.25 * 0.04 + 0.75 * 0.36) / (0.25 * 0.2 + 0.75 * 0.6)])
    assert close(memory_CR, [0.5, (0.25 * 0.01 + 0.75 * 0.25) / (0.25 * 0.1 + 0.75 * 0.5)])
    assert [lshade.planned_size(104, spent) for spent in (0.0, 0.25, 1.0)] == [104, 79, 4]
    F, CR, cauchy = np.zeros(20_000), np.zeros(20_000), stats.cauchy(0.5, 0.1)
    lshade.draw_control_parameters(np.array([0.5]), np.array([0.5]), F, CR, rng)
    assert stats.kstest(CR, stats.norm(0.5, 0.1).cdf).pvalue > 0.001
    inside = cauchy.cdf(1) - cauchy.cdf(0)
    assert stats.kstest(F[F < 1], lambda f: (cauchy.cdf(f) - cauchy.cdf(0)) / inside).pvalue > 0.001


def test_a_whole_sa_search(draws):
    """Metropolis's rule, geometric cooling and Corana's change of step."""
    case = eldlab.load_case("ieee40")
    plan = Plan.create(case, "sa", {"T": 0.5, "T_end": 0.01, "cycles": 3}, "penalty", 801)
    objective, span = penalised_objective(plan), case.upper - case.lower
    x = case.lower + draws.row(40) * span
    seen, step, accepted, rises = [x], span, np.zeros(40), 0
    for cycle in range(1, 21):
        temperature = objective(seen[0]) / 40 * 0.5 * (0.01 / 0.5) ** (len(seen) / 801)
        for unit, (place, u) in enumerate(draws.rows(40, 2).T):
            low, high = np.maximum(x - step, case.lower), np.minimum(x + step, case.upper)
            seen.append(np.where(np.arange(40) == unit, low + place * (high - low), x))
            rise = objective(seen[-1]) - objective(x)
            if rise <= 0 or 1 - u < math.exp(-rise / temperature):
                x, rises = seen[-1], rises + (rise > 0)
                accepted[unit] += 1
        if cycle % 3 == 0:
            share, accepted = accepted / 3, np.zeros(40)
            factor = np.where(share > 0.6, 1 + 2 * (share - 0.6) / 0.4, 1 / (1 + 2 * (0.4 - share) / 0.4))
            step = np.minimum(step * factor, span)
    assert rises > 20
    assert has_history_of(plan, seen)


def test_sa_steps_change_only_outside_the_band():
    step, accepted = np.array([9.0, 9, 9, 9, 9, 9, 20]), np.array([0.0, 2, 4, 6, 8, 10, 10])
    simulated_annealing.adjust_steps(step, accepted, 10, 2.0, np.full(7, 30.0))
    assert close(step, [3, 4.5, 9, 9, 18, 27, 30])
    assert not accepted.any()


def test_sa_refuses_to_warm():
    with pytest.raises(eldlab.EldlabError, match=r"T_end = 0.5 above T = 0.1"):
        simulated_annealing.ALGORITHM.resolve_params({"T_end": 0.5})


def ep_steps(draws, width, mutation):
    if mutation == "fast":
        return stats.cauchy.ppf(draws.row(width))
    first, second, *third = draws.rows(width, 3 if mutation == "mean" else 2)
    normal = np.sqrt(-2 * np.log(1 - first)) * np.cos(np.pi * (2 * second - 1))
    return (normal + stats.cauchy.ppf(third[0])) / 2 if third else normal


@pytest.mark.parametrize("mutation", evolutionary_programming.MUTATIONS)
def test_a_whole_ep_search_with_each_mutation(draws, mutation):
    case = eldlab.load_case("ieee40")
    plan = Plan.create(case, "ep", {"population": 5, "mutation": mutation, "opponents": 3}, "penalty", 105)
    objective, span = penalised_objective(plan), case.upper - case.lower
    x = case.lower + np.array([draws.row(40) for _ in range(5)]) * span
    seen = list(x)
    while len(seen) < 105:
        sigma = 0.01 * (objective(x) / objective(x).min())[:, None] * span
        broods = [
            (x + sigma * [ep_steps(draws, 40, kind) for _ in x]).clip(case.lower, case.upper)
            for kind in (("classical", "fast") if mutation == "improved_fast" else (mutation,))
        ]
        seen += [offspring for brood in broods for offspring in brood]
        pool = np.vstack([x, [min(rivals, key=objective) for rivals in zip(*broods, strict=True)]])
        cost = objective(pool)
        wins = {i: sum(cost[i] <= cost[draws.below(10)] for _ in range(3)) for i in cost.argsort()}
        x = pool[sorted(wins, key=lambda i: -wins[i])[:5]]
    assert has_history_of(plan, seen)


@pytest.mark.parametrize("least", [0.0, -20.0])
def test_ep_steps_are_unscaled_where_a_cost_is_not_positive(rng, draws, least):
    x, offspring = random_population(0), random_population(1)
    evolutionary_programming.mutate(
        x, COST - COST.min() + least, offspring, np.full(WIDTH, 2.0), evolutionary_programming.FAST, rng
    )
    assert close(offspring, x + 2 * np.array([ep_steps(draws, WIDTH, "fast") for _ in x]), 1e-8)


@pytest.mark.parametrize("variant", harmony_search.VARIANTS)
def test_a_whole_hs_search_of_each_variant(draws, variant):
    case, params = eldlab.load_case("ieee40"), {"population": 5, "HMCR": 0.9, "bw": 0.1, "variant": variant}
    plan = Plan.create(case, "hs", params, "penalty", 300)
    objective, span = penalised_objective(plan), case.upper - case.lower
    seen = [case.lower + draws.row(40) * span for _ in range(5)]
    memory = np.array(seen)
    while len(seen) < 300:
        spent = len(seen) / 300 if variant == "improved" else 0.0
        PAR, bw = 0.3 + (0.99 - 0.3) * spent, 0.1 * math.exp(math.log(1e-5 / 0.1) * spent)
        decision, row, u = draws.rows(40, 3)
        recalled = memory[(5 * row).astype(int), range(40)] + (decision / 0.9 < PAR) * bw * span * (2 * u - 1)
        seen.append(np.where(decision < 0.9, recalled, case.lower + u * span).clip(case.lower, case.upper))
        if objective(seen[-1]) < objective(memory).max():
            memory[objective(memory).argmax()] = seen[-1]
    assert has_history_of(plan, seen)
