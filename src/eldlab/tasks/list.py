"""task=list: the cases and algorithms that can be chosen."""

from eldlab.algorithms import BUILT_IN
from eldlab.cases.bundled import bundled_case, bundled_names
from eldlab.tasks import configs, terminal
from eldlab.tasks.job import Job
from eldlab.tasks.settings import Takes

TAKES = Takes()


def run(job: Job) -> None:
    terminal.table(
        ("case", "units", "demand MW", "has", ""),
        [
            (c.name, len(c.units), f"{c.demand:g}", ", ".join(c.features), "reconstructed" * c.reconstructed)
            for c in sorted(map(bundled_case, bundled_names()), key=lambda case: len(case.units))
        ],
        "<>><<",
    )
    terminal.say()
    for algorithm in BUILT_IN.values():
        terminal.say(f"{algorithm.name:<8}{algorithm.title}")
        if defaults := " ".join(f"{name}={p.default}" for name, p in algorithm.parameters.items()):
            terminal.paragraph(defaults, " " * 8)
    terminal.say()
    for group in ("repair", "experiment", "task"):
        terminal.say(f"{group}: {', '.join(configs.options(configs.bundled_conf(), group))}")
    for group, shipped in (("case", {*bundled_names(), "file"}), ("algo", set(BUILT_IN))):
        if own := {name for folder in job.folders for name in configs.options(folder, group)} - shipped:
            terminal.say(f"your own {group}: {', '.join(sorted(own))}")
