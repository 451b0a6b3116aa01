"""sbatch's options, as far as they could double a job, hide it or override its script."""

import math
import operator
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
    "d": "dependency", "e": "error", "G": "gpus", "H": "hold", "h": "help", "J": "job-name",
    "M": "clusters", "N": "nodes", "n": "ntasks", "o": "output", "p": "partition", "q": "qos",
    "t": "time", "V": "version", "W": "wait", "w": "nodelist", "F": "nodefile",
}  # fmt: skip
_SHORT_WITHOUT_VALUE = "HhOQsVvW"
# sbatch takes only one of these.
MEMORY = ("mem", "mem-per-cpu", "mem-per-gpu")
_GPU_COUNTS = ("gpus", "gpus-per-node", "gpus-per-task", "gpus-per-socket")
_LONG = sorted(
    {*_FORBIDDEN, *_SHORT.values(), *MEMORY, *_GPU_COUNTS}
    | {"gres", "tres-per-task", "cpus-per-gpu", "ntasks-per-gpu", "open-mode", "requeue"}
)
# Other names of an option, in SBATCH_* variables or on the command line.
_SAME_AS = {
    "timelimit": "time",
    "array-inx": "array",
    "mem-per-node": "mem",
    **dict.fromkeys((":", "packjob"), "hetjob"),
}
# Options that ask, in another way, for what one of the job script's does.
_IN_PLACE_OF = {
    "no-requeue": "requeue",
    "cpus-per-gpu": "cpus-per-task",
    **dict.fromkeys(MEMORY, "mem"),
    **dict.fromkeys(_GPU_COUNTS, "gres"),
}
# Beside `gpu`, these are taken to be about the GPU or its nodes.
_OF_GPU_NODES = ("partition", "constraint", "prefer", "nodelist", "nodefile", "gres-flags")
_GPU_RESOURCE = re.compile(r"(gres[/:])?(gpu|mps|shard)")
_DIRECTIVE = re.compile(r"^#SBATCH\s(.*)\n", re.MULTILINE)


class Option(NamedTuple):
    """An option's long name, its value, and the words that it was typed as."""

    name: str
    value: str
    words: list[str]

    @property
    def sets(self) -> str:
        """The option of a job script that it would stand in for."""
        if self.name == "tres-per-task" and "gpu" in self.value:
            return "gres"
        return _IN_PLACE_OF.get(self.name, self.name)

    def without_gpu(self) -> "Option | None":
        """Return what is left of it for work that needs no GPU."""
        if self.name == "gres" or self.name.startswith("tres-"):
            rest = ",".join(each for each in self.value.split(",") if not _GPU_RESOURCE.match(each))
            is_left = rest and self.name != "tres-bind"
            return Option(self.name, rest, [f"--{self.name}={rest}"]) if is_left else None
        is_gpus_qos = self.name == "qos" and "gpu" in self.value.lower()
        return None if "gpu" in self.name or self.name in _OF_GPU_NODES or is_gpus_qos else self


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


def seconds(time: str) -> float:
    """Return the limit of a --time: M, M:S, H:M:S, D-H, D-H:M or D-H:M:S. Else there is none."""
    if not (found := re.fullmatch(r"(?:(\d{1,9})-)?(\d{1,9}(?::\d{1,9}){0,2})", time)):
        return math.inf
    parts = [int(part) for part in found[2].split(":")]
    units = (3600, 60, 1) if found[1] or len(parts) == 3 else (60, 1)
    return 86400 * int(found[1] or 0) + sum(map(operator.mul, parts, units)) or math.inf


def of_environment(environment: Mapping[str, str]) -> dict[str, Option]:
    """Return, by their SBATCH_* variables, the options that an environment sets."""
    options = {}
    for variable, value in environment.items():
        if variable.startswith("SBATCH_"):
            name = variable.removeprefix("SBATCH_").lower().replace("_", "-")
            options[variable] = Option(_SAME_AS.get(name, name), value, [f"{variable}={value}"])
    return options


def environment_without_gpu(environment: Mapping[str, str]) -> dict[str, str]:
    """Return an environment for work that needs no GPU."""
    kept = dict(environment)
    for variable, option in of_environment(environment).items():
        del kept[variable]
        if rest := option.without_gpu():
            kept[variable] = rest.value
    return kept


def overriding(environment: Mapping[str, str], script: str) -> list[str]:
    """Return the SBATCH_* variables that would win over the script, or break `submit`."""
    taken = {*_FORBIDDEN, *(option.sets for option in of_script(script))}
    return sorted(name for name, each in of_environment(environment).items() if each.sets in taken)
