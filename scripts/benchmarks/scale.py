"""Two cores against one, the cost of a job as the store grows, and the report over that store."""

import tempfile

from measuring import command, markdown

LONG = "-m algo=pso seed=0,1 case=ieee40 evaluations=8000000 force=true"  # two jobs of equal length
SHORT = "-m case=ieee13 algo=pso,abc evaluations=1000"


def two_cores(folder: str) -> None:
    command("evaluations=100 repeats=1", folder)  # makes the store
    ways = ("workers=1", "workers=2", "hydra/launcher=joblib hydra.launcher.n_jobs=2")
    seconds = {way: command(f"{LONG} {way}", folder).seconds for way in ways}
    rows = ([f"`{way}`", f"{taken:.1f}", f"{seconds[ways[0]] / taken:.2f}"] for way, taken in seconds.items())
    markdown(["Setting", "Seconds", "Throughput"], rows)


def growing_store(folder: str) -> None:
    rows, done = [], 0
    for jobs in (100, 1000):
        if filling := (jobs - 100 - done) // 2:
            command(f"{SHORT} seed=range({done // 2},{done // 2 + filling}) hydra/launcher=joblib", folder)
        sweep = command(f"{SHORT} seed=range({(jobs - 100) // 2},{jobs // 2})", folder)
        done = jobs
        rows.append(
            [f"{jobs:,}", f"{sweep.seconds / 100:.2f}", f"{command('task=report', folder).seconds:.1f}"]
        )
    markdown(["Runs in the store", "Seconds a job, over the last 100", "`task=report`, seconds"], rows)


def main() -> None:
    for measure in (two_cores, growing_store):
        with tempfile.TemporaryDirectory() as folder:
            measure(folder)


if __name__ == "__main__":
    main()
