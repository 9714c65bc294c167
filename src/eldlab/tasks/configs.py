"""Where config files are: those that ship with eldlab, and the user's own."""

from pathlib import Path

GROUPS = ("task", "case", "algo", "params", "repair", "executor", "experiment")
OWN_CONF = Path("conf")


def bundled_conf() -> Path:
    package = Path(__file__).resolve().parents[1]
    return package / "_conf" if (package / "_conf/config.yaml").is_file() else package.parents[1] / "conf"


def options(folder: Path, group: str) -> list[str]:
    return sorted(path.stem for path in (folder / group).glob("*.yaml"))


def unusable_files(folder: Path) -> dict[tuple[str, str], str]:
    """Why Hydra would pass over some of the user's files without a word, by group and option."""
    reasons = {}
    for group in GROUPS:
        for path in (folder / group).glob("*.yml"):
            reasons[group, path.stem] = f"{path} is not read: Hydra finds only .yaml files. Rename it."
        for name in set(options(folder, group)) & set(options(bundled_conf(), group)):
            path = folder / group / f"{name}.yaml"
            if path.read_bytes() != (bundled_conf() / group / path.name).read_bytes():
                reasons[group, name] = (
                    f"{path} is hidden by the bundled {group}={name}. Give it another name."
                )
    return reasons
