"""A study with a table [fit]: what it asks, checked, and the jobs of each of its runs."""

import hashlib
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hoomd_biofilm import rheology
from hoomd_biofilm.calibration import data, drives
from hoomd_biofilm.calibration.matching import Problem
from hoomd_biofilm.calibration.space import Parameter
from hoomd_biofilm.calibration.waves import PREDICTION, Batch, Budget
from hoomd_biofilm.helpers import checks
from hoomd_biofilm.helpers.data import grouped
from hoomd_biofilm.helpers.files import checksum_of
from hoomd_biofilm.model.amendments import SYSTEM
from hoomd_biofilm.model.parameters import PARAMETERS, Model, System
from hoomd_biofilm.model.statepoints import Description
from hoomd_biofilm.report.candidates import without_substrate
from hoomd_biofilm.report.kinds import KINDS
from hoomd_biofilm.sweep.study import experiments, physical
from hoomd_biofilm.sweep.study.axes import Axes
from hoomd_biofilm.sweep.study.models import FILM, Grid
from hoomd_biofilm.sweep.study.reading import Spec, Times, grids_of, override, read_study
from hoomd_biofilm.sweep.study.toml_file import TomlFile, as_list
from hoomd_biofilm.system.molecules import Tracers
from hoomd_biofilm.system.tracers import the_tracers, why_not_stokes
from hoomd_biofilm.units import Units

MOST_PARAMETERS = 6
_OF_THE_BUDGET = ("waves", "predictions")  # An edit of these leaves the question as it is.
_KEYS = ("data", "vary", "free", "tolerance", "discrepancy", "longest", "runs", *_OF_THE_BUDGET)
_EXAMPLE = 'vary = { E_e = [1, 6], K_CL = { range = [10, 100], scale = "log" } }'


class FitStudy:
    """Reads and checks all of the file, and its data.

    Attributes:
        question: A checksum of each thing that an answer depends on, by its name.
        left_out: The tables of the data that are not fitted, each with the reason.
        seed: That of the first run.
    """

    def __init__(self, path: Path, templates: Path) -> None:
        self.path, self._templates = path, templates
        self._file = file = TomlFile(path)
        top = {key.lower(): value for key, value in file.content.items()}
        table = self._table_of(top)
        (self._grid,) = grids_of(path, templates)
        if "until" in self._grid.times:
            raise file.error("until", "until would give a fit's runs different ages. Remove it.")
        parameters = self._parameters(table["vary"])
        self._probing: dict[str, list[Axes]] = {}  # by kind of test: the experiments that give it
        with file.blaming():
            free = [checks.choice("free", each, data.SCALES) for each in as_list(table["free"])]
            tolerance = _share("tolerance", table["tolerance"]) if "tolerance" in table else None
            discrepancy = _share("discrepancy", table["discrepancy"])
            size = len(parameters)
            runs = table.get("runs", 10 * size)
            self.budget = Budget(
                checks.whole("runs", runs, at_least=2 * size + 4, at_most=500),
                checks.whole("waves", table["waves"], at_least=1, at_most=20),
                checks.whole("predictions", table["predictions"], at_least=4, at_most=500),
            )
        self.question = {path.name: _checksum(top, table)}
        middle = {each.name: each.rounded(0.5) for each in parameters}
        parent, times = next(iter(self._read([self._grid_at(middle)]).items()))
        self.units, self.seed = Units(**times["units"]), parent.model.seed
        self.left_out: list[str] = []
        found = map(without_substrate, self._tests(table["data"]))
        tests = [data.reduced(test, self.units) for test in found]
        self._take_experiments(tests, middle)
        self._check_experiments(free)
        if not self._grid.experiments:
            self.budget = self.budget._replace(predictions=0)

        longest = self._longest(table["longest"])
        self._plan_probes(tests, free, times["production"], longest, parent.model.system())
        is_planned = not self._grid.shear
        plan = partial(self._plan, free, times["production"], longest, parent.model.tau_G)
        if is_planned:
            plan(tests)
        offers = self._offers(middle)
        with file.blaming("data"):
            paired = drives.targets_of(tests, offers, list(free), tolerance, self.units)
        targets, shifts, unpaired = paired
        self.left_out += (f"{name}: {reason}" for name, reason in unpaired.items())
        if not targets:
            cure = "for slow data, raise longest in [fit]" if is_planned else "change [[shear]]"
            cure = "change the probe or its [[experiment]]" if self._probing else cure
            raise ValueError(
                "\n  ".join([f"{path}: no data are within the box's reach.", *self.left_out])
                + f'\nCheck the units; or {cure}; or let the scale move, with free = ["time"].'
            )
        if is_planned and unpaired:  # Spare the runs for tests that they cannot reach.
            plan([test for test in tests if test.name not in unpaired])
        fitted = {each.source.kind for each in targets}
        self._probing = {kind: own for kind, own in self._probing.items() if kind in fitted}
        self.problem = Problem(parameters, targets, shifts, discrepancy)

    def _longest(self, given: Any) -> float:
        with self._file.blaming("longest"):
            longest = physical.reduced({"longest": given}, self.units)["longest"]
            return checks.number("longest", longest, above=0)

    def _take_experiments(self, tests: list[Any], values: Mapping[str, float]) -> None:
        """An experiment that only probes the sample, as the data do, is no prediction."""
        kinds = {KINDS[test.kind].probe: test.kind for test in tests if KINDS[test.kind].probe}
        for table in list(self._grid.experiments) if kinds else ():
            grid = replace(self._grid_at(values), experiments=[table])
            with checks.quietly():
                jobs = self._read([grid])
            stages = [spec.branch.stages for spec in jobs if spec.branch]
            drive = stages[0][0].drive
            is_plain = all(not (later or first.change or first.cut) for first, *later in stages)
            if is_plain and drive and drive.kind in kinds:
                self._probing.setdefault(kinds[drive.kind], []).append(table)
                self._grid.experiments.remove(table)
        if self._probing:
            self.question["[[experiment]]"] = _digest(self._probing)

    def _plan_probes(
        self, tests: list[Any], free: list[str], least: float, longest: float, system: System
    ) -> None:
        """Give an MSD its experiment. Say what to add where the choice must be the user's."""
        for kind, own in grouped(tests, lambda test: test.kind).items():
            first, name = own[0], own[0].name
            if kind == "msd" and not system.molecules_of(Tracers):
                raise self._file.error(
                    "data",
                    f"{name} is an MSD, and the study has no tracers. For the data's size, add\n\n"
                    f"[tracers]\nradius = {first.radius:.3g}",
                )
            if kind == "msd" and kind not in self._probing:
                table = drives.tracking_for(own, free, least, longest)
                self._probing[kind] = [experiments.read_experiment(self._file, table)]
            if kind == "force" and kind not in self._probing:
                raise self._file.error(
                    "data",
                    f"{name} is a force curve, and no experiment of one stage indents the sample. "
                    f"Give a film links to its wall, as docs/indenter.md does, and add:\n\n"
                    + drives.indenting_for(first, system),
                )

    def _plan(
        self, free: list[str], least: float, longest: float, tau_G: float, tests: list[Any]
    ) -> None:
        """Give the study [[shear]] tables for these tests."""
        with self._file.blaming("longest"):
            tables = drives.tables_for(tests, free, least, longest, tau_G)
        self._grid.shear = [experiments.read_shear(self._file, each) for each in tables]

    def _table_of(self, top: dict[str, Any]) -> dict[str, Any]:
        file = self._file
        if "fit" not in top:
            raise ValueError(f"{self.path} has no table [fit]. docs/fit.md shows one.")
        for name in {"grid", "include"} & set(top):
            raise file.error(name, f"{name} does not go with [fit], which chooses the points.")
        table = file.table("fit", top["fit"], _KEYS)
        for name, example in (("data", 'data = ["moduli.csv"]'), ("vary", _EXAMPLE)):
            if not table.get(name):
                raise file.error("fit", f"[fit] lacks {name}, as in {example}.")
        if "units" not in top:
            raise file.error("fit", "[fit] needs [units], even if the scales are free.")
        if "longest" in table and "shear" in top:
            raise file.error("longest", "longest has no effect beside [[shear]]. Remove it.")
        return dict(free=[], discrepancy=0.1, longest=2000, waves=3, predictions=10) | table

    def _parameters(self, vary: Any) -> list[Parameter]:
        with self._file.blaming("vary"):
            ranges = dict(_ranges(checks.table("vary", vary)))
            if not 0 < len(ranges) <= MOST_PARAMETERS:
                raise ValueError(f"vary has {len(ranges)} parameters. Give 1 to {MOST_PARAMETERS}.")
        parameters = []
        for name, given in ranges.items():
            with self._file.blaming(name):
                parameters.append(_parameter(name, given))
        if len({each.name for each in parameters}) < len(parameters):
            raise self._file.error("vary", "vary names one parameter twice. Remove one.")
        lows = {each.name: each.low for each in parameters}
        _try_all(self.model_at, _corners(parameters))
        for k, each in enumerate(parameters):
            if self.model_at(lows | {each.name: each.high}) == self.model_at(lows):
                raise self._file.error(
                    each.name, f"{each.name} in vary has no effect: a path wins."
                )
            parameters[k] = each._replace(step=self._step_of(each, parameters))
        return parameters

    def _step_of(self, each: Parameter, parameters: list[Parameter]) -> float:
        corners = _corners(parameters)
        if each.name == "polymer_fraction":  # Chains are whole.
            models = [self.model_at(corner) for corner in corners]
            shares = {
                m.polymer_length / (m.n_polymers * m.polymer_length + m.n_solvent)
                for m in models
                if isinstance(m, Model)
            }
            return shares.pop() if len(shares) == 1 else 0
        try:
            self.model_at(corners[0] | {each.name: each.low + min(each.high - each.low, 1) / 7})
        except ValueError as error:
            if each.low % 1 or each.high % 1:
                problem = (
                    f"{each.name} cannot be fitted, since not all of its range can run: {error}"
                )
                raise self._file.error(each.name, problem) from None
            return 1
        return 0

    def _check_experiments(self, free: Sequence[str]) -> None:
        try:
            physical.reduced(self._grid.experiments if free else [], None)
        except ValueError:
            problem = "With a free scale, [[experiment]] takes only numbers of the model."
            raise self._file.error("free", f"{problem} Their units are not known yet.") from None

    def _tests(self, entries: Any) -> Iterator[Any]:
        for entry in as_list(entries):
            given = entry if isinstance(entry, Mapping) else {"file": entry}
            given = self._file.table("data", given, ("file", "table", "kind"))
            if not isinstance(name := given.pop("file", None), str):
                raise self._file.error("data", 'data takes files\' names, such as "moduli.csv".')
            if not (path := self.path.parent / name).is_file():
                raise self._file.error("data", f"data names {path}, and there is no such file.")
            if name in self.question and not given:
                raise self._file.error("data", f"data names {name} twice. Remove one.")
            self.question[name] = checksum_of(path)
            if given:
                test = rheology.read_measured(path, **given)
                yield test._replace(notes=[n for n in test.notes if not n.startswith("left out: ")])
            else:
                tests, unused = rheology.read_measurements(path)
                if not tests:
                    raise ValueError("\n  ".join([f"{path} has no test:", *map(str, unused)]))
                self.left_out += map(str, unused)
                yield from tests

    def _offers(self, values: Mapping[str, float]) -> drives.Offers:
        jobs = self._read(self._grids_at(values)).items()
        branches = {spec.branch: times for spec, times in jobs if spec.branch}
        if len({(each.time, each.stages[0].links) for each in branches}) > 1:
            problem = "A fit is of one sample, so all its tests need one branch, and links alike."
            raise self._file.error("shear" if self._grid.shear else "experiment", problem)
        ends = {
            each: times["equilibration"] + times["production"] for each, times in branches.items()
        }
        stages = [each.stages_until(end)[0] for each, end in ends.items()]
        if "msd" not in self._probing:
            return drives.offers_of(stages)
        system = self.models_at(values)[0].system()
        if reason := why_not_stokes(system):
            raise self._file.error("data", f"An MSD cannot be fitted here, since {reason}.")
        return drives.offers_of(stages, the_tracers(system)[1].radius)

    def _grid_at(self, values: Mapping[str, float]) -> Grid:
        """Return the study's own system at some values, with nothing done to it."""
        axes = override(self._grid.axes, {name: [value] for name, value in values.items()})
        return replace(self._grid, axes=axes, shear=[], experiments=[])

    def _grids_at(self, values: Mapping[str, float], predicts: bool = False) -> list[Grid]:
        """Only an indenter needs a [film]. The other tests are then made on its bulk material."""
        grid, shear = self._grid_at(values), self._grid.shear
        if predicts:
            return [replace(grid, experiments=self._grid.experiments)]
        tracking, indenting = (self._probing.get(kind, []) for kind in ("msd", "force"))
        of_bulk = {key: each for key, each in grid.axes.items() if not key.startswith(FILM)}
        if of_bulk == grid.axes or not (indenting and shear + tracking):
            return [replace(grid, shear=shear, experiments=tracking + indenting)]
        bulk = replace(grid, axes=of_bulk, shear=shear, experiments=tracking)
        return [bulk, replace(grid, experiments=indenting)]

    def _read(self, grids: list[Grid]) -> dict[Spec, Times]:
        return read_study(self.path, self._templates, grids=grids)

    def model_at(self, values: Mapping[str, float]) -> Description:
        """Return the study's own system at some values."""
        with checks.quietly():
            return self._grid_at(values).models()[0]

    def models_at(self, values: Mapping[str, float]) -> list[Description]:
        """Return what a run simulates: that system, and before it any bulk of its film."""
        with checks.quietly():
            return [grid.models()[0] for grid in self._grids_at(values)]

    def jobs_of(self, batches: Sequence[Batch]) -> dict[Spec, Times]:
        """Return the jobs of all runs. The first run, the middle, gives the study's units."""
        kinds = ((run, batch.kind == PREDICTION) for batch in batches for run in batch.runs)
        return self._read([grid for each in kinds for grid in self._grids_at(*each)])

    def try_corners(self) -> None:
        """Refuse ranges, or experiments, that only a later batch would show to be impossible."""
        corners = _corners(self.problem.parameters)
        grids = [self._grids_at(run) + self._grids_at(run, predicts=True) for run in corners]
        _try_all(self._read, grids)
        self._read([each[0] for each in grids])  # All need the same units.


def _corners(parameters: Sequence[Parameter]) -> list[dict[str, float]]:
    ends = ([(each.name, each.low), (each.name, each.high)] for each in parameters)
    return list(map(dict, itertools.product(*ends)))


def _try_all[T](read: Callable[[T], object], corners: Sequence[T]) -> None:
    """Raise the first error, and blame the ranges unless every corner has one."""
    errors = []
    for corner in corners:
        try:
            read(corner)
        except ValueError as error:
            errors.append(error)
    if errors:
        where = " That is at an end of the ranges in vary." * (len(errors) < len(corners))
        raise ValueError(f"{errors[0]}{where}")


def _ranges(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML nests a dotted key, such as E_e.pb."""
    for key, value in table.items():
        if isinstance(value, Mapping) and not {"range", "scale"} & set(value):
            yield from _ranges(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _parameter(name: str, given: Any) -> Parameter:
    first, dot, rest = name.partition(".")
    first = next((each for each in PARAMETERS if each.lower() == first.lower()), first)
    if name.rpartition(".")[2] == "seed":
        raise ValueError("seed cannot be fitted: each run gets its own.")
    if first not in (*PARAMETERS, *System.names(), "system"):
        raise ValueError(f"{name!r} in vary is not a parameter. {Model.suggest(first)}")
    given = given if isinstance(given, Mapping) else {"range": given}
    for key in given:
        checks.choice(f"{name}: the key", key, ("range", "scale"))
    if not (isinstance(ends := given.get("range"), list) and len(ends) == 2):
        raise ValueError(f"{name} needs the two ends of a range, as in {_EXAMPLE}.")
    low, high = (checks.number(name, each) for each in ends)
    is_log = checks.choice("scale", given.get("scale", "linear"), ("linear", "log")) == "log"
    if low >= high:
        raise ValueError(f"{name} = {ends} is no range: its first end must be the lower.")
    if is_log and low <= 0:
        raise ValueError(f'{name} = {ends} cannot have scale = "log": it must be above zero.')
    prefix = "" if first in (*PARAMETERS, "system") else SYSTEM
    return Parameter(prefix + first + dot + rest, low, high, is_log)


def _share(name: str, value: Any) -> float:
    share = checks.number(name, value, at_least=0)
    if share > 1:
        raise ValueError(f"{name} = {share:g} is relative. For {share:g}%, write {share / 100:g}.")
    return share


def _checksum(top: Mapping[str, Any], table: Mapping[str, Any]) -> str:
    asked = {key: value for key, value in table.items() if key not in _OF_THE_BUDGET}
    parts = sorted(({**top, "experiment": None, "fit": sorted(asked.items())}).items())
    return _digest(parts)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
