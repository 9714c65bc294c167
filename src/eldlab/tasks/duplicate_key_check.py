"""Refuse a command that gives one key twice, where the later value would silently replace a sweep."""

from collections import defaultdict

from eldlab.errors import EldlabError
from eldlab.tasks.setting_parsers import swept_values
from eldlab.tasks.shell_argument_repair import command_to_retype


def refuse_overwritten_sweeps(typed: list[str], overrides: dict[str, str]) -> None:
    """Raise an error if a later setting of the same key would replace a sweep, and lose some of its values.

    A single value may be replaced, since scripts put their own settings after their defaults.

    Args:
        typed: The words of the command line.
        overrides: For each typed setting, the form in which Hydra gets it.
    """
    by_key = defaultdict(list)
    for word in typed:
        if word in overrides and "=" in word and not word.startswith("~"):
            by_key[word.partition("=")[0].lstrip("+")].append(word)

    problems = []
    merged_settings: dict[str, str] = {}
    for key, words in by_key.items():
        if len(words) == 1:
            continue
        values = [swept_values(overrides[word]) for word in words]
        overwritten = [
            word
            for word, of_word in zip(words, values, strict=True)
            if overrides[word] != overrides[words[-1]] and _loses_values(of_word, values[-1])
        ]
        if not overwritten:
            continue
        problem = f"{key} is given more than once, so {words[-1]} would replace {' and '.join(overwritten)}."
        if None in values:
            raise EldlabError(f"{problem} Give {key} once, with all its values between commas.")
        problems.append(problem)
        # A single value before the first sweep is a script's default, and is left out.
        wanted = values[words.index(overwritten[0]) :]
        all_values = dict.fromkeys(value for of_word in wanted for value in of_word or ())
        merged_settings |= dict.fromkeys(words, f"{words[0].partition('=')[0]}={','.join(all_values)}")

    if problems:
        command = command_to_retype(_with_merged_settings(typed, merged_settings))
        raise EldlabError(f"{' '.join(problems)} To run all the values, write: {command}")


def _loses_values(earlier: list[str] | None, last: list[str] | None) -> bool:
    """Return whether an earlier sweep has values that the last setting lacks. None is a sweep by pattern."""
    return earlier is None or (len(earlier) > 1 and not set(earlier) <= set(last or ()))


def _with_merged_settings(typed: list[str], merged_settings: dict[str, str]) -> list[str]:
    """Return the typed words with all settings of a repeated key replaced by one, where the first was."""
    corrected: list[str] = []
    for typed_word in typed:
        word = merged_settings.get(typed_word, typed_word)
        if word not in merged_settings.values() or word not in corrected:
            corrected.append(word)
    return corrected
