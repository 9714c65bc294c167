def walk(problem, rng, step=0.1):
    x = rng.uniform(problem.lower, problem.upper)
    cost = problem(x)
    while True:
        trial = x + step * (problem.upper - problem.lower) * rng.normal(size=len(x))
        if (own := problem(trial)) < cost:
            x, cost = trial, own
