"""What the stored runs say about how they were made, for the template of the methods."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from inspect import cleandoc
from pathlib import Path
from typing import Any

from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.jobs.state import JobState
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.report.methods.markup import listed, name, ranges, table, value
from hoomd_biofilm.report.methods.parameters import families_of, meaning_of
from hoomd_biofilm.results.pooling.points import Point
from hoomd_biofilm.results.pooling.settings import exactly, without, without_seed
from hoomd_biofilm.results.pooling.starts import with_several_starts
from hoomd_biofilm.results.pooling.study import PooledStudy
from hoomd_biofilm.runs.stages import Stage
from hoomd_biofilm.runs.storage.history import History
from hoomd_biofilm.runs.storage.record import Record
from hoomd_biofilm.system.loading.loaded import Loaded
from hoomd_biofilm.system.molecules import Chains

_ENGINES = {"fast": "the plug-in's, CPU", "gpu": "the plug-in's, GPU", "hoomd": "HOOMD-blue's"}


class Facts:
    """The runs that a report has pooled. Their systems are numbered P1, P2, ...

    Attributes:
        measured: The points that have means: at rest, sheared, and each stage.
        jobs: The states of all their seeds.
        n_unused: How many more jobs were asked for.
    """

    def __init__(self, study: PooledStudy, states: Mapping[Path, JobState]) -> None:
        self.study, self.measured = study, study.at_rest + study.sheared + study.stages
        points = study.at_rest + study.sheared + study.staged
        self.jobs = [states[job.folder] for point in points for job in point.jobs]
        self.n_unused = len(states) - len(self.jobs)
        models = dict.fromkeys(point.model for point in points)
        self._numbers = {model: number for number, model in enumerate(models, 1)}
        self._stages = {point: _stage_of(point) for point in study.sheared + study.stages}
        self._having: dict[str, set[int]] = defaultdict(set)
        for model, number in self._numbers.items():
            for feature in (*_of_start(model.system()), *_of_laws(model.system())):
                self._having[feature].add(number)
        for point, stage in self._stages.items():
            for feature in (*_of_laws(point.model_in_force.system()), *_of_stage(stage)):
                self._having[feature].add(self._numbers[point.model])

        for point in self.measured:
            if point.young:
                self._having["young"].add(self._numbers[point.model])

    def has(self, *features: str) -> bool:
        """Return whether some system has one of these features, at any stage."""
        return any(feature in self._having for feature in features)

    def only(self, feature: str) -> str:
        """Return " (in P1 to P3)" for the systems that have a feature; nothing if all have."""
        numbers = self._having.get(feature, set())
        return "" if len(numbers) == len(self._numbers) else f" (in {ranges(numbers, 'P')})"

    def measures(self, start: str) -> bool:
        """Return whether some point has a value whose name starts so."""
        return any(k.startswith(start) and p.has(k) for p in self.measured for k in p.quantities)

    def families(self) -> Iterator[dict[str, str]]:
        """Yield for each set of like systems its members, its parameters and its runs."""
        at_rest = {self._numbers[point.model]: point for point in self.study.at_rest}
        systems = {number: model.system() for model, number in self._numbers.items()}
        for family in families_of(systems):
            runs = [
                {"Point": f"P{number}"} | own | _of_run(at_rest.get(number))
                for number, own in family.own.items()
            ]
            members = ranges(family.own, "P")
            yield {"members": members, "parameters": table(family.rows), "runs": table(runs)}

    def experiments(self) -> str:
        """Return a table of what was done to the samples. Equal experiments share their rows."""
        done: dict[tuple, list[int]] = defaultdict(list)
        stages = grouped(
            self.study.stages, lambda p: (p.model, exactly(without(p.experiment, "stage")))
        )
        for parts in (*([point] for point in self.study.sheared), *stages.values()):
            branch = (parts[0].shear | parts[0].experiment)["branch"]
            steps = tuple(tuple(self._of_stage(point).items()) for point in parts)
            done[branch, steps].append(self._numbers[parts[0].model])
        rows = []
        for (branch, steps), numbers in done.items():
            for place, step in enumerate(steps):
                head = {"Points": ranges(numbers, "P"), "From $t$": value(branch)}
                rows.append((dict.fromkeys(head, "") if place else head) | dict(step))
        return table(rows)

    def _of_stage(self, point: Point) -> dict[str, str]:
        stage = self._stages[point]
        return {
            "Stage": str(point.experiment.get("stage", "")),
            "Protocol": _in_words(stage) + ("" if point.finished else " (unfinished)"),
            "Duration": value(stage.time),
            "Window": _window(point),
            "Seeds": ranges(point.seeds),
        }

    def drives(self) -> dict[str, str]:
        """Return by kind what each drive says of itself. A subclass inherits no such text."""
        driven = (stage for stage in self._stages.values() if stage.drive)
        return {_kind(each): cleandoc(vars(type(each.drive)).get("methods", "")) for each in driven}

    def goals(self) -> list[dict[str, str]]:
        """Return what the studies that run until they are settled ask for, and of which runs."""
        asked: dict[tuple[str, str, str], set[int]] = defaultdict(set)
        for job in self.jobs:
            for wish in job.document.get("studies", []):
                if "until" in wish and job.model:
                    shares = (f"{value(100 * x)}% in {name(k)}" for k, x in wish["until"].items())
                    runs = (
                        f"of the protocol {name(_kind(job.stages[0]))}" if job.branch else "at rest"
                    )
                    number = self._numbers[without_seed(job.model)]
                    asked[runs, listed(shares), value(wish["longest"])].add(number)
        return [
            {"of": f" {runs} (in {ranges(numbers, 'P')})", "errors": errors, "longest": longest}
            for (runs, errors, longest), numbers in asked.items()
        ]

    @cached_property
    def engines(self) -> list[dict[str, str]]:
        """A row for each set of versions and hardware that has computed a part of some run."""
        used = Counter(
            row for job in self.jobs for row in dict.fromkeys(map(_ran_on, job.stretches))
        )
        return [dict(row) | {"Runs": str(count)} for row, count in used.items()]

    @property
    def has_own_engine(self) -> bool:
        return any(each["engine"] != "hoomd" for job in self.jobs for each in job.stretches)

    @property
    def analysed_by(self) -> list[str]:
        return sorted({each.version for p in self.measured for each in p.seeds.values()})

    @property
    def seed_counts(self) -> set[int]:
        return {len(point.seeds) for point in self.measured}

    @property
    def has_several_starts(self) -> bool:
        return bool(with_several_starts(self.study.at_rest))

    @property
    def has_spectrum(self) -> bool:
        return any(each.spectrum.bands for each in self.study.samples + self.study.staged_samples)

    @property
    def is_deposit(self) -> bool:
        return any(History.stands_in(job.folder) for job in self.jobs)


def _of_start(system: System) -> Iterator[str]:
    """Yield the features of what a system is made of, and of how it begins."""
    present = [each for each in system.molecules.values() if any(each.bead_counts.values())]
    for molecules in present:
        yield molecules.kind
        if isinstance(molecules, Chains):
            yield f"start {molecules.to_dict().get('start', 'random')}"
            yield from ["disperse"] * (molecules.dispersity > 1)
        elif molecules.kind == "solvent":
            yield "solvent beside a film" if system.film else "solvent everywhere"
    is_built = not all(isinstance(each, Loaded) for each in present)
    found = {
        "paper": system.preset, "relaxed": system.t_relax, "periodic": not system.wall,
        "wall": system.wall, "sites": any(system.bead_counts[each] for each in system.sites),
        "layer": is_built and system.film and not system.film.radius,
        "mound": is_built and system.film and system.film.radius,
    }  # fmt: skip
    yield from (feature for feature, holds in found.items() if holds)


def _of_laws(system: System) -> Iterator[str]:
    """Yield the features that a stage may change."""
    yield from ["bending"] * bool(system.bendings)
    yield from ["springs"] * bool(set(system.springs) - set(system.links))
    for spring in system.spring_laws.values():
        yield from ("nonlinear", f"spring {spring.law}")
    for link in system.links.values():
        yield from ("links", system.scheme, f"law {link.to_dict()['rupture']['law']}")
        yield "loops" if system.allow_intramolecular else "no loops"
        yield from ["forced"] * (link.r_break < float("inf"))


def _of_stage(stage: Stage) -> Iterator[str]:
    drive = stage.drive
    found = {
        "change": stage.change, "cut": stage.cut, f"links {stage.links}": True,
        "stress": drive and drive.shears_box, "shear": getattr(drive, "moves_box", False),
        "flow": getattr(drive, "flows", False),
    }  # fmt: skip
    yield from (feature for feature, holds in found.items() if holds)


def _stage_of(point: Point) -> Stage:
    return Record(point.folder).stages[point.experiment.get("stage", 0)]


def _window(point: Point) -> str:
    return " to ".join(map(value, point.span))


def _of_run(point: Point | None) -> dict[str, str]:
    if not point:  # Only its branches have results.
        return {"Seeds": "", "Duration": "", "Window": "", "Verdict": "not analysed"}
    duration = value(Record(point.folder).time)
    row = {"Seeds": ranges(point.seeds), "Duration": duration, "Window": _window(point)}
    verdicts = [point.state] if point.names.species or point.names.chains else []
    if point.is_settled is not None:
        verdicts.append("rule met" if point.is_settled else "rule not met")
    return row | {"Verdict": "; ".join(verdicts)}


def _kind(stage: Stage) -> str:
    return stage.without_time()["drive"]["protocol"]


def _in_words(stage: Stage) -> str:
    words = []
    if drive := stage.drive:
        keys = drive.to_dict()
        keys |= without(drive.defaults(), *keys)
        kind = keys.pop("protocol")
        given = [f"{name(k)} = {value(each)}" for k, each in keys.items() if each is not None]
        words.append(", ".join([name(kind), *given]))
    words += [f"{meaning_of(path).short} set to {value(new)}" for path, new in stage.change.items()]
    words += [f"{value(100 * share)}% of the bonds {name(k)} cut" for k, share in stage.cut.items()]
    words += [f"links {stage.links}"] * (stage.links != "live")
    return "; ".join(words) or "no drive"


def _ran_on(stretch: Mapping[str, Any]) -> tuple[tuple[str, str], ...]:
    hardware = filter(None, (stretch.get("device"), stretch.get("instruction_set")))
    row = {
        name("hoomd_biofilm"): name(stretch["hoomd_biofilm"]),
        "HOOMD-blue": name(stretch["hoomd"]),
        "Integrator": _ENGINES[stretch["engine"]],
        "Device": ", ".join(map(name, hardware)),
    }
    return tuple(row.items())
