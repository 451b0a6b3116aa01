"""Step 3, for a microscope's tracers: their mean-square displacement, in three dimensions."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hoomd_biofilm.rheology.measured import headings, stated
from hoomd_biofilm.rheology.measured.run import Column, Measured, Run

_LAGS = np.unique(np.geomspace(1, 1e5, 60).round().astype(int))  # in frames
_LONGEST_LAG = 0.25  # of a track
_OFF_THE_BEAT = 0.25  # of a frame's interval


def msd(run: Run) -> Measured:
    """Return the MSD that a table has, or that its tracks give."""
    if "msd" not in run.columns:  # Beside positions, a radius is that of the spot in the image.
        sizes = ("radius", "diameter")
        run = replace(run, columns={k: v for k, v in run.columns.items() if k not in sizes})
    radius, (lag, values, dimensions) = stated.all_of(
        lambda: stated.needed(run, "radius", "it lacks the tracers' size", "Radius: 0.5 um"),
        lambda: _of_table(run) if "msd" in run.columns else _of_tracks(run),
    )
    if dimensions != 3:
        run.notes.append(
            f"the MSD in {dimensions} dimension(s) is multiplied by {3 / dimensions:g}"
        )
    test = run.measured("msd", lag, {"msd": values * 3 / dimensions})
    return test._replace(held={"radius": radius}, radius=radius)


def _of_table(run: Run) -> tuple[np.ndarray, np.ndarray, int]:
    lag, values, dimensions = stated.all_of(
        lambda: _times(run), lambda: _areas(run), lambda: _dimensions(run)
    )
    if "tracer" in run.columns and len(np.unique(lag)) < len(lag):
        lag, values = _over_tracers(run, lag, values[0])
    return lag, values, dimensions


def _times(run: Run) -> np.ndarray:
    given = filter(None, (run.get("lag"), run.clock))
    if not (column := min(given, key=lambda each: each.unit == "frames", default=None)):
        raise ValueError('it has no column such as "Lag [s]" or "Time [s]".')
    return _in_si(run, column, "[s] or [frames]")


def _in_si(run: Run, column: Column, units: str) -> np.ndarray:
    if not column.unit:
        raise ValueError(f"{column.heading!r} has no unit. Add {units} to the heading.")
    return stated.in_si(run, column)


def _areas(run: Run) -> np.ndarray:
    column = run.columns["msd"]
    if not column.unit:
        if not (found := stated.line(run, "msd unit")):
            raise ValueError(
                'the MSD has no unit. Add the line "MSD unit: um^2" above the table; or px^2, if '
                "the tracking was not told the size of a pixel."
            )
        column = replace(column, unit=headings.unit_of(found[2][0]))
    columns = {"msd": column}
    if spread := run.columns.get("msd deviation"):
        columns[spread.name] = replace(spread, unit=spread.unit or column.unit)
    columns = {name: stated.calibrated(run, each) for name, each in columns.items()}
    return replace(run, columns=columns).curve("msd")


def _stated_dimensions(run: Run) -> int | None:
    given = {where: words[0] for _, where, words in stated.lines(run, "dimensions")}
    counts = {int(text[0]) for text in given.values() if re.fullmatch("[123] ?-?[dD]?", text)}
    if len(counts) > 1:
        raise ValueError(f"{' and '.join(map(repr, given))} disagree. Keep one of them.")
    return counts.pop() if counts else None


def _dimensions(run: Run) -> int:
    """Its heading or a line above says, or else trackpy's columns such as <x^2> do."""
    column, of_line = run.columns["msd"], _stated_dimensions(run)
    marks = re.findall(r"(?<![\d^])[123]-?d(?![a-z])", column.heading, re.I)
    if mark := min(marks, key=str.islower, default=""):
        count = int(mark[0])
        cure = f'If {mark!r} is an age, write "day {count}" in its place'
        if of_line and of_line != count:
            raise ValueError(
                f'{column.heading!r} disagrees with the line "Dimensions: {of_line}". {cure}. If '
                "not, correct or delete the line."
            )
        if mark.islower() and not of_line:
            raise ValueError(
                f"{column.heading!r} may count days or dimensions. {cure}, and add a line such as "
                f'"Dimensions: 2" above the table. If not, write "{count}D".'
            )
        return count
    if re.fullmatch("x?y?z?", column.sample, re.I) and column.sample:
        if of_line and len(column.sample) != of_line and column.sample.isupper():
            raise ValueError(
                f'{column.heading!r} may name an axis or a sample, beside "Dimensions: {of_line}". '
                f'Write "{column.sample.lower()}" for an axis, or give the sample a longer name.'
            )
        return len(column.sample)
    if of_line:
        return of_line
    squares = [each for each in run.unknown if re.match(r"<[xyz]\^2>", each)]
    if squares and not stated.line(run, "dimensions"):
        return len(squares)
    raise ValueError(
        "it does not say if the MSD sums 1, 2 or 3 dimensions. For x and y, as a microscope sees "
        'them, add the line "Dimensions: 2" above the table.'
    )


def _of_tracks(run: Run) -> tuple[np.ndarray, np.ndarray, int]:
    """Average each track's squared steps over all pairs of frames, at logarithmic lags."""
    tracer = run.columns["tracer"]
    if fault := next(filter(None, tracer.faults), ""):
        raise ValueError(fault)
    axes = _axes(run)
    steps = [lambda each=each: _in_si(run, each, "[um] or [px]") for each in axes]
    time, *places = stated.all_of(lambda: _times(run), *steps)
    table = pd.DataFrame(np.transpose(places)).assign(tracer=tracer.values, time=time).dropna()
    gaps = table.sort_values("time").groupby("tracer")["time"].diff()
    if not (gaps > 0).any() or (gaps == 0).any():
        raise ValueError("each track needs several spots, and only one at a time. Split none.")
    # The mean, since times are rounded.
    interval = gaps[gaps < (1 + _OFF_THE_BEAT) * gaps.quantile(0.25)].mean()
    frames = (table.pop("time") - time[np.isfinite(time)].min()) / interval
    if abs(gaps / interval - (gaps / interval).round()).max() > _OFF_THE_BEAT:
        raise ValueError("its frames are not evenly spaced in time. Give the MSD in a column.")
    squares = []
    for _, track in table.assign(frame=frames).groupby("tracer"):
        frame = (track["frame"] - track["frame"].min()).round().astype(int)
        path = (
            track[[*range(len(axes))]].set_index(frame).reindex(range(frame.max() + 1)).to_numpy()
        )
        for lag in _LAGS:
            if lag <= max(_LONGEST_LAG * len(path), 1):
                square = np.sum((path[lag:] - path[:-lag]) ** 2, axis=1)
                squares += [(lag * interval, np.nanmean(square))] if np.any(square >= 0) else []
    run.notes.append("the MSD is taken from the tracks as they are, with any drift")
    return *_over_tracers(run, *np.transpose(squares)), len(axes)


def _axes(run: Run) -> list[Column]:
    """Return the coordinates that count. One that no track changes is a focal plane."""
    given = list(filter(None, map(run.get, ("x", "y", "z", "piezo"))))
    tracer = run.columns["tracer"].values
    axes = [each for each in given if pd.Series(each.values).groupby(tracer).nunique().max() > 1]
    if not given:
        raise ValueError('it has tracers, but no column such as "MSD [um^2]" or "x [um]".')
    if not axes:
        raise ValueError("each track needs several spots, at different places.")
    count = _stated_dimensions(run) or len(axes)
    if count > len(axes):
        raise ValueError(
            f'a line says "Dimensions: {count}", but its tracks move only in '
            f"{' and '.join(repr(each.heading) for each in axes)}. Correct or delete the line."
        )
    for each in given:
        if each not in axes[:count]:
            why = f"a line states {count} dimension(s)" if each in axes else "no track changes it"
            run.notes.append(f"{each.heading!r} is left out, since {why}")
    return axes[:count]


def _over_tracers(run: Run, lag: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return lags, and the mean with its error. Only slow tracers stay in focus for long lags."""
    table = pd.Series(values).groupby(lag).agg(["mean", "sem", "count"])
    kept = table[2 * table["count"] >= table["count"].max()]
    run.notes.append(
        f"the MSD is the mean of up to {table['count'].max()} tracers, with its standard error, at "
        "the lags that half of them reach"
    )
    return kept.index.to_numpy(), kept[["mean", "sem"]].to_numpy().T
