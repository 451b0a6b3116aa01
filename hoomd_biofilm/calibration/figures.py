"""The figures of a fit: the data with the model's band, the region, and the emulator's check."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hoomd_biofilm.calibration.findings import WORDS, in_si, name_of
from hoomd_biofilm.calibration.matching import Region, shift_of
from hoomd_biofilm.calibration.waves import FITS, Standing
from hoomd_biofilm.report.figures import style
from hoomd_biofilm.report.figures.canvas import MODULI
from hoomd_biofilm.report.figures.notation import label_of
from hoomd_biofilm.report.kinds import KINDS, unit_of
from hoomd_biofilm.report.parts import Plot
from hoomd_biofilm.units import Units

_MOST_DRAWN = 500  # of the plausible points


def panels(count: int, height: float = 2.3, most: int = 3) -> tuple[Figure, list[Axes]]:
    """Return a figure with lettered panels, in rows of at most ``most``."""
    across = min(count, most)
    rows = -(-count // across)
    figure = style.blank(min(height * rows + 0.4, style.PAGE_HEIGHT))
    figure.set_figwidth(style.ONE_COLUMN if across == 1 else style.TWO_COLUMNS)
    every = [figure.add_subplot(rows, across, k + 1) for k in range(count)]
    for k, axes in enumerate(every if count > 1 else ()):
        axes.set_title(f"({chr(ord('a') + k % 26)})", loc="left")
    return figure, every


def finish(figure: Figure, across: int = 3) -> Figure:
    """Mend the ticks, and put one legend below all panels."""
    keys: dict[str, Any] = {}
    for axes in figure.axes:
        style.mend_ticks(axes.xaxis)
        style.mend_ticks(axes.yaxis)
        handles, labels = axes.get_legend_handles_labels()
        keys |= dict(zip(labels, handles, strict=True))
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=across)
    return figure


def beside_data(standing: Standing, region: Region, units: Units) -> Plot:
    """Draw each test with the band of the plausible points, and the runs at the best one."""
    assert standing.check
    match, best, fits = region.match, standing.best[None], standing.outcome == FITS
    targets, rows = match.problem.targets, []
    figure, every = panels(len(targets), 2.6)
    for target, axes in zip(targets, every, strict=True):
        kind = KINDS[target.source.kind]
        x_unit, unit = unit_of(kind.along), unit_of(kind.of)
        x_scale, y_scale = units.scale(kind.along), units.scale(kind.of) * target.radius**kind.power
        keys = {key.name: key for each, key, _ in match.curves if each is target}
        for number, (name, (x, y, error)) in enumerate(target.curves.items()):
            colour, word = style.nth_look(number)["color"], f" {MODULI.get(name, '')}"
            parts = {"data": [x, *np.exp([y - error, y, y + error])]}
            if key := keys.get(name):
                curve = region.emulator.curves[key]
                along, up = (each.item() for each in shift_of(key, match.shifts(best)))
                x = np.unique(np.linspace(curve.x[0], curve.x[-1], 40)) + along
                x = x[curve.covers(x - along)]
                band = match.band(region.samples if fits else best.repeat(400, axis=0), key, x)
                parts["model"] = [x, *np.nanquantile(band, [0.025, 0.5, 0.975], axis=0)]
                mean, error = standing.check.outputs[:, 0, curve.columns]
                ends = curve.value(np.array([mean - error, mean, mean + error])) * np.exp(up)
                parts["check"] = [curve.x + along, *ends]
            for part, (x, *ends) in parts.items():
                x, (low, value, high) = np.exp(x) * x_scale, np.array(ends) * y_scale
                if part == "model":
                    axes.plot(x, value, color=colour, label=f"model{word}".strip())
                    axes.fill_between(x, low, high, color=colour, alpha=0.25, lw=0)
                else:
                    look: dict[str, Any] = {"fmt": "o", "label": f"data{word}".strip(), "zorder": 3}
                    if part == "check":
                        look = {"fmt": "s", "mfc": "white", "label": f"new runs{word}".strip()}
                    bars = [value - low, high - value]
                    axes.errorbar(x, value, bars, color=colour, capsize=1.5, **look)
                columns = {"test": target.name, "curve": name, "source": part, "x": x}
                columns |= {
                    "x_unit": x_unit,
                    "low": low,
                    "value": value,
                    "high": high,
                    "unit": unit,
                }
                rows.append(pd.DataFrame(columns))
        axes.set(xscale="log", yscale="log", **kind.labels)
    where = "the plausible points" if fits else "the nearest miss"
    caption = (
        f"{'; '.join(target.name for target in targets)}. Circles are the data as they are fitted, "
        f"with one deviation. Bands hold 95% of the emulated curves at {where}, without the "
        "discrepancy. Squares are the means of new runs at one point, with standard errors."
    )
    return Plot(finish(figure), pd.concat(rows), caption)


def plausible_region(standing: Standing, region: Region, units: Units) -> Plot:
    """Draw the plausible points and the runs, in each pair of parameters."""
    scaled, size = [in_si(each, units) for each in region.match.axes], standing.places.shape[1]
    fits, lost = standing.outcome == FITS, ~region.is_usable
    plausible = region.plausible[:: 1 + len(region.plausible) // (_MOST_DRAWN + 1)]
    groups: dict[str, tuple[np.ndarray, dict[str, Any]]] = {
        "plausible": (plausible[: len(plausible) * fits], {"marker": ".", "ms": 2, "mew": 0}),
        "run": (standing.places[~lost], {"marker": "o", "color": "0.3", "mfc": "none", "mew": 0.5}),
        "run without values": (standing.places[lost], {"marker": "x", "color": "black"}),
        "best" if fits else "nearest miss": (standing.best[None], {"marker": "*", "ms": 8}),
    }
    groups = {name: each for name, each in groups.items() if len(each[0])}
    pairs = list(combinations(range(len(scaled)), 2)) or [(0, -1)]
    figure, every = panels(len(pairs), 2.6 if len(pairs) == 1 else 2, 3 if len(pairs) < 10 else 4)
    for (i, j), axes in zip(pairs, every, strict=True):
        for height, (name, (points, look)) in enumerate(groups.items()):
            if j < points.shape[1]:  # A run has no scales.
                y = scaled[j][0].at(points[:, j]) if j >= 0 else np.full(len(points), height)
                colour = {"color": style.nth_look(0 if name == "plausible" else 5)["color"]}
                x = scaled[i][0].at(points[:, i])
                axes.plot(x, y, linestyle="", label=name, clip_on=False, **colour | look)
        for k, letter in ((i, "x"), (j, "y")):
            if k < 0:
                axes.set_yticks([])
                continue
            axis, unit = scaled[k]
            label = f"Unit of {axis.name} ({unit})" if unit else label_of(axis.name).text(24)
            settings = {"scale": "log" if axis.is_log else "linear", "label": label}
            limits = {"lim": (axis.low, axis.high)} if k < size else {}
            axes.set(**{letter + key: value for key, value in (settings | limits).items()})
    rows = (
        pd.DataFrame(
            {"point": name}
            | {name_of(k): k.at(x) for (k, _), x in zip(scaled, points.T, strict=False)}
        )
        for name, (points, _) in groups.items()
    )
    caption = "The points that are still plausible" if fits else "The nearest miss"
    caption += ", and the runs. A parameter's axis covers its whole range."
    return Plot(finish(figure), pd.concat(rows), caption)


def emulator_check(region: Region) -> Plot:
    """Draw what the other runs predict of each run."""
    emulator, rows = region.emulator, []
    figure, (against, spread) = panels(2, 2.4)
    for number, key in enumerate(dict.fromkeys(key for _, key, _ in region.match.curves)):
        curve = emulator.curves[key]
        run, predicted = (
            curve.value(each[:, curve.columns]).ravel()
            for each in (emulator.values, emulator.left_out)
        )
        z, word = emulator.z[:, curve.columns].ravel(), WORDS.get(key.name, key.name)
        label = f"{MODULI.get(key.name, word)}, {key.source.kind}"
        look = style.nth_look(number)
        look |= {"linestyle": "", "ms": 2.5, "mfc": "none", "mew": 0.5}
        against.plot(run, predicted, label=label, **look)
        spread.plot(predicted, z, **look)
        columns = {"test": key.source.kind, "curve": key.name, "run": run, "predicted": predicted}
        rows.append(pd.DataFrame(columns | {"deviations": z}).dropna())
    table = pd.concat(rows)
    ends = np.quantile(table["run"][table["run"] > 0], [0, 1])
    against.plot(ends, ends, color="0.4", linewidth=0.6)
    against.set(xscale="log", yscale="log", xlabel="Run (units of the model)")
    against.set_ylabel("Predicted from the other runs")
    spread.set(xscale="log", xlabel="Predicted (units of the model)")
    spread.set_ylabel("Run less prediction (deviations)")
    for level in (-3, 3):
        spread.axhline(level, color="0.4", linewidth=0.6, linestyle="--")
    caption = (
        "The leave-one-out check: each run's values, and what the emulator predicts without that "
        "run. At most 5% may lie beyond the dashed lines. Values below zero are only in the table."
    )
    return Plot(finish(figure, 4), table, caption)
