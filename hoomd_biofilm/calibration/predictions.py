"""A study's experiments at a sample of the plausible points, as values and curves with bands."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from hoomd_biofilm.calibration.figures import finish, panels
from hoomd_biofilm.calibration.runs import Run
from hoomd_biofilm.measure.quantities import SI
from hoomd_biofilm.report.figures import style
from hoomd_biofilm.report.figures.notation import label_of
from hoomd_biofilm.report.parts import NothingToDrawError, Plot
from hoomd_biofilm.results.pooling.points import Point
from hoomd_biofilm.units import Units

BAND = (
    "A band holds 95% of the runs at plausible points. So it has the parameters' uncertainty and "
    "the noise of one box, but not what the model lacks."
)
# By curve against time: the words and the unit of its values.
_CURVES = {
    "cycles_storage": ("$G'$", "stress"),
    "cycles_loss": ("$G''$", "stress"),
    "compliance": ("Compliance $J$", "compliance"),
    "modulus": ("Relaxation modulus $G$", "stress"),
    "startup": ("Shear stress", "stress"),
    "film_attached": ("Share attached", ""),
    "series_total": ("Number of links", ""),
}
_FEWEST = 3
_MOST_DRAWN = 4  # experiments


class Predictions:
    """Each run is put in SI by its own point's scales, of which ``shifts`` has the logarithms."""

    def __init__(self, runs: Sequence[Run], shifts: np.ndarray, units: Units) -> None:
        self._units, self._count = units, len(runs)
        self._experiments: dict[str, list[tuple[Point, np.ndarray]]] = defaultdict(list)
        for run, shift in zip(runs, shifts, strict=True):
            for point in run.points:
                self._experiments[point.description].append((point, shift))

    def _factor(self, unit: str, shift: np.ndarray) -> float:
        (stress, time), own = np.exp(shift), self._units
        length = own.length / math.cbrt(stress)  # The unit of stress is kT over its cube.
        shifted = Units(length, own.time * time, own.stress * stress, own.temperature)
        return shifted.scale(unit) if unit else 1

    def _values(self) -> Iterator[tuple[tuple[str, int, str, str], float]]:
        for experiment, runs in self._experiments.items():
            for point, shift in runs:
                for number, stage in enumerate(point.stages() or [point]):
                    for name, quantity in stage.quantities.items():
                        if math.isfinite(value := stage[name].value):
                            key = experiment, number, name, SI.get(quantity.unit, "")
                            yield key, value * self._factor(quantity.unit, shift)

    def table(self) -> pd.DataFrame:
        """Return a row for each quantity of each stage."""
        found = defaultdict(list)
        for key, value in self._values():
            found[key].append(value)
        rows = (
            [*key[:3], *_band(np.array(values)), key[3], f"{len(values)} of {self._count}"]
            for key, values in found.items()
            if len(values) >= _FEWEST
        )
        columns = ["experiment", "stage", "quantity", "low", "value", "high", "unit", "runs"]
        return pd.DataFrame(rows, columns=columns)

    def plot(self) -> Plot:
        """Draw the curves against the model's time, which is how an experiment is given."""
        shown, rows = [*self._experiments.items()][:_MOST_DRAWN], []
        for number, (experiment, runs) in enumerate(shown, 1):
            for name, (_, unit) in _CURVES.items():
                curves = [(point.curve(name), self._factor(unit, shift)) for point, shift in runs]
                if len(curves) >= _FEWEST and all(curve.size for curve, _ in curves):
                    x = curves[0][0][0]
                    y = [k * np.interp(x, t, y, np.nan, np.nan) for (t, y, _), k in curves]
                    low, value, high = _band(np.array(y))
                    columns = {"number": number, "experiment": experiment, "curve": name}
                    columns |= {"time [tau]": x, "low": low, "value": value, "high": high}
                    rows.append(pd.DataFrame(columns | {"unit": SI.get(unit, "")}).dropna())
        if not rows:
            raise NothingToDrawError
        table = pd.concat(rows)
        figure, every = panels(table["curve"].nunique(), 2.1)
        for (name, of_curve), axes in zip(table.groupby("curve", sort=False), every, strict=True):
            for number, each in of_curve.groupby("number"):
                x, colour = each["time [tau]"], style.nth_look(number - 1)["color"]
                axes.plot(x, each["value"], color=colour, label=f"experiment {number}")
                axes.fill_between(x, each["low"], each["high"], color=colour, alpha=0.25, lw=0)
            words, unit = _CURVES[name]
            axes.set_xscale("log" if name in ("compliance", "modulus") else "linear")
            axes.set_xlabel(label_of("time").text())
            axes.set_ylabel(f"{words} ({SI[unit]})" if unit else words)
        seconds = np.median([self._factor("time", shift) for _, shift in shown[0][1]])
        listed = " ".join(f"Experiment {k}: {name}." for k, (name, _) in enumerate(shown, 1))
        caption = f"{listed} {BAND} The unit of time, τ, is about {seconds:.2g} s."
        return Plot(finish(figure, 4), table, caption)


def _band(values: np.ndarray) -> np.ndarray:
    """Return the low end, the middle and the high end, by Student's t along the first axis.

    It is taken of the logarithms where a log-normal law is likelier than a normal one.
    """
    count, logs = len(values), np.log(np.where(values > 0, values, np.nan))
    is_log = logs.std(axis=0) * np.exp(logs.mean(axis=0)) < values.std(axis=0)
    y = np.where(is_log, logs, values)
    half = stats.t.ppf(0.975, count - 1) * y.std(axis=0, ddof=1) * math.sqrt(1 + 1 / count)
    ends = y.mean(axis=0) + np.multiply.outer([-1, 0, 1], half)
    return np.where(is_log, np.exp(np.where(is_log, ends, 0)), ends)
