"""sbatch's options, as far as they could double a job, hide it or override its script."""

import re
import shlex
from collections.abc import Iterable, Mapping
from typing import NamedTuple

_FORBIDDEN = {
    "job-name": "`submit` finds its jobs by their names, so it would queue them again",
    "array": "it would start each job several times",
    "signal": "a job would not be saved before its time limit",
    "wrap": "it would replace the job's script",
    "wait": "`submit` would wait for each job to end",
    "uid": "`submit` would not find another user's jobs",
    "hetjob": "a job is not heterogeneous",
    **dict.fromkeys(("test-only", "help", "usage", "version"), "nothing would be submitted"),
}
_SHORT = {
    "A": "account", "a": "array", "C": "constraint", "c": "cpus-per-task", "D": "chdir",
    "d": "dependency", "e": "error", "G": "gres", "H": "hold", "h": "help", "J": "job-name",
    "M": "clusters", "N": "nodes", "n": "ntasks", "o": "output", "p": "partition", "q": "qos",
    "t": "time", "V": "version", "W": "wait",
}  # fmt: skip
_SHORT_WITHOUT_VALUE = "HhOQsVvW"
_LONG = sorted({*_FORBIDDEN, *_SHORT.values(), "gres", "mem", "open-mode", "requeue"})
# Options and SBATCH_* variables that set the same thing as an option of another name.
_SAME_AS = {
    "timelimit": "time",
    "array-inx": "array",
    "no-requeue": "requeue",
    **dict.fromkeys(("mem-per-node", "mem-per-cpu", "mem-per-gpu"), "mem"),
    **dict.fromkeys(("gpus", "gpus-per-node", "gpus-per-task", "gpus-per-socket"), "gres"),
    **dict.fromkeys((":", "packjob"), "hetjob"),
}
_DIRECTIVE = re.compile(r"^#SBATCH\s(.*)\n", re.MULTILINE)


class Option(NamedTuple):
    """An option's long name, its value, and the words that it was typed as."""

    name: str
    value: str
    words: list[str]


def parse(words: Iterable[str]) -> list[Option]:
    """Read words as sbatch does: long options may be cut short, and short ones run together."""
    options: list[Option] = []
    for word in words:
        if word.startswith("--"):
            typed, _, value = word[2:].partition("=")
            name = next((name for name in _LONG if typed and name.startswith(typed)), typed)
            options.append(Option(_SAME_AS.get(name, name), value, [word]))
        elif word.startswith("-"):
            options += _short(word)
        elif options and not options[-1].value and word not in (":", "hetjob", "packjob"):
            last = options.pop()
            options.append(Option(last.name, word, [*last.words, word]))
        else:
            options.append(Option(_SAME_AS.get(word, word), "", [word]))
    return options


def _short(word: str) -> list[Option]:
    options = []
    for place, letter in enumerate(word[1:], 2):
        value = "" if letter in _SHORT_WITHOUT_VALUE else word[place:]
        options.append(Option(_SHORT.get(letter, letter), value, [f"-{letter}{value}"]))
        if letter not in _SHORT_WITHOUT_VALUE:
            break
    return options


def check(words: list[str]) -> list[str]:
    """Return a user's options, unless one would break `submit`."""
    for option in parse(words):
        if option.name in _FORBIDDEN:
            raise ValueError(
                f"sbatch option {' '.join(option.words)} cannot be used: {_FORBIDDEN[option.name]}."
            )
    return words


def of_script(script: str) -> list[Option]:
    """Return the options in a script's #SBATCH lines."""
    lines = _DIRECTIVE.findall(script)
    return parse(word for line in lines for word in shlex.split(line, comments=True))


def without(script: str, *names: str) -> str:
    """Return a script without the #SBATCH lines that set nothing but the named options."""

    def kept(line: re.Match[str]) -> str:
        return "" if all(option.name in names for option in of_script(line[0])) else line[0]

    return _DIRECTIVE.sub(kept, script)


def option_of(variable: str) -> str | None:
    """Return the option that an environment variable sets, if any."""
    if not variable.startswith("SBATCH_"):
        return None
    name = variable.removeprefix("SBATCH_").lower().replace("_", "-")
    return _SAME_AS.get(name, name)


def overriding(environment: Mapping[str, str], script: str) -> list[str]:
    """Return the SBATCH_* variables that would win over the script, or break `submit`."""
    taken = {*_FORBIDDEN, *(option.name for option in of_script(script))}
    return sorted(variable for variable in environment if option_of(variable) in taken)
