"""The tables of creep, yield and spectra."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from hoomd_biofilm.measure.quantities import SI
from hoomd_biofilm.measure.statistics import Estimate, with_error
from hoomd_biofilm.model.parameters import Model
from hoomd_biofilm.paper import families
from hoomd_biofilm.report.tables import parameter_columns
from hoomd_biofilm.results.pooling.samples import Sample
from hoomd_biofilm.results.pooling.study import PooledStudy
from hoomd_biofilm.units import Units


class Table(NamedTuple):
    """A table as numbers for its file, and as text for people."""

    title: str
    caption: str
    numbers: pd.DataFrame
    text: pd.DataFrame


class _Rows:
    """Gathers both forms. With units, each quantity that has one is given twice."""

    def __init__(self, units: Units | None) -> None:
        self._units = units
        self._numbers: list[dict[str, Any]] = []
        self._text: list[dict[str, Any]] = []

    def begin(self, label: str, sample: Sample) -> None:
        first = sample.points[0]
        own = {key: first.shear[key] for key in ("branch", "frozen")}
        self._numbers.append(parameter_columns(first.model) | own)
        self._text.append({"sample": label} if label else {})

    def words(self, name: str, text: object) -> None:
        self._numbers[-1][name] = self._text[-1][name] = text

    def add(self, name: str, value: Estimate | float, kind: str = "") -> None:
        scales = {name: 1.0}
        if self._units and kind:
            scales[f"{name} [{SI[kind]}]"] = self._units.scale(kind)
        for column, scale in scales.items():
            if isinstance(value, Estimate):
                scaled = Estimate(scale * value.value, scale * value.error)
                self._numbers[-1] |= {column: scaled.value, f"{column}_error": scaled.error}
                self._text[-1][column] = with_error(scaled)
            else:
                self._numbers[-1][column] = scale * value
                self._text[-1][column] = f"{scale * value:.3g}"

    def table(self, title: str, caption: str) -> Table:
        text = pd.DataFrame(self._text).fillna("")
        shown = text.loc[:, ~text.isin(["", "-"]).all()]
        return Table(title, caption, pd.DataFrame(self._numbers), shown)


def labelled(found: PooledStudy) -> Iterator[tuple[str, Sample]]:
    """Yield each sample with what tells it from the others."""
    names = dict.fromkeys(name for sample in found.samples for name in sample.settings)
    settings = []
    for sample in found.samples:
        # What another sample changes is named here too, though it is at its default.
        model = sample.points[0].model
        shared = Model.names() if isinstance(model, Model) else ()
        usual = {name: getattr(model, name) for name in names if name in shared}
        settings.append(usual | sample.settings)
    if settings:
        yield from zip(families.labels(settings)[1], found.samples, strict=True)


def _creep(found: PooledStudy) -> Table:
    rows = _Rows(found.units)
    for label, sample in labelled(found):
        for point in sample.of_kind("creep", "stress"):
            rows.begin(label, sample)
            rows.add("stress", point.shear["stress"], "stress")
            rows.add(
                "loaded for", min(point.shear.get("release", point.span[1]), point.span[1]), "time"
            )
            rows.words("outcome", point.outcome if point.finished else f"{point.outcome} so far")
            rows.add("J", point["compliance"], "compliance")
            rows.add("recovered", point["recovered"])
            rows.add("viscosity", point["viscosity"], "viscosity")
            rows.add("rings until", point["ringing"].value, "time")
    return rows.table(
        "Creep",
        "J is the strain over the stress at the end of the load. A sample failed if its rate more "
        "than doubled after it had slowed, flowed if J ends up rising faster than the root of "
        "time, and held if slower. Within two errors of that it is undecided.",
    )


def _creep_fits(found: PooledStudy) -> Table:
    rows = _Rows(found.units)
    kinds = {
        "modulus": "stress",
        "delayed_modulus": "stress",
        "delay": "time",
        "viscosity": "viscosity",
    }
    for label, sample in labelled(found):
        for point in sample.of_kind("creep", "stress"):
            for law in ("burgers", "jeffreys"):
                if point.has(f"{law}_misfit"):
                    rows.begin(label, sample)
                    rows.add("stress", point.shear["stress"])
                    rows.words("law", law.title())
                    for name, kind in kinds.items():
                        rows.add(name, point[f"{law}_{name}"], kind)
                    rows.add("misfit", point[f"{law}_misfit"].value)
    return rows.table(
        "Fits to creep and recovery",
        "J(t) = 1/modulus + t/viscosity + (1 - exp(-t/delay))/delayed_modulus; the law of Jeffreys "
        "lacks the first term. A dash is a parameter that some seed does not fix. A misfit well "
        "above 1 means that the law does not describe the curve.",
    )


def _yielding(found: PooledStudy) -> Table:
    rows = _Rows(found.units)
    for label, sample in labelled(found):
        for period, sweep in sample.sweeps.items():
            rows.begin(label, sample)
            rows.add("period", period, "time")
            rows.add("plateau", sweep.plateau, "stress")
            rows.add("linear_limit", sweep.linear_limit)
            rows.add("yield_strain", sweep.yield_strain)
            rows.add("yield_stress", sweep.yield_stress, "stress")
            rows.words("remarks", " ".join(sweep.remarks))
    return rows.table(
        "Amplitude sweeps",
        "The plateau is that of G', or of |G*| for a liquid. The linear range ends where it has "
        "been left by 10%, and the sample yields where G' falls below G''. Both are interpolated "
        "between amplitudes.",
    )


def _bands(found: PooledStudy) -> Table:
    rows = _Rows(found.units)
    for label, sample in labelled(found):
        spectrum = sample.spectrum
        if len(spectrum.bands) + len(spectrum.left_out) < 2:
            continue
        for band in spectrum.bands:
            rows.begin(label, sample)
            rows.words("source", band.source)
            rows.add("lowest omega", band.loss[0, 0], "frequency")
            rows.add("highest omega", band.loss[0, -1], "frequency")
        for source, why in spectrum.left_out.items():
            rows.begin(label, sample)
            rows.words("source", source)
            rows.words("left out", why)
        if spectrum.crossover.value > 0:
            rows.begin(label, sample)
            rows.words("source", "all")
            rows.add("crossover", spectrum.crossover, "frequency")
    caption = (
        "The angular frequencies at which each experiment can be trusted. Below the crossover, G'' "
        "exceeds G'."
    )
    remarks = dict.fromkeys(each.spectrum.remark for each in found.samples if each.spectrum.bands)
    return rows.table("The spectrum's bands", " ".join([caption, *filter(None, remarks)]))


TABLES = {"creep": _creep, "creep_fits": _creep_fits, "yielding": _yielding, "bands": _bands}


def tables_of(found: PooledStudy) -> dict[str, Table]:
    """Return by file name those tables that have rows."""
    made = {name: make(found) for name, make in TABLES.items()}
    return {name: table for name, table in made.items() if len(table.numbers)}
