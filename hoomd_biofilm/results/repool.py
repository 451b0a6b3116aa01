"""The summary of a job that was exported without its run, measured again from its history."""

from dataclasses import replace
from typing import Any

from hoomd_biofilm.helpers.version import VERSION
from hoomd_biofilm.results import series
from hoomd_biofilm.results.frames import frame_means
from hoomd_biofilm.results.summary import Summary
from hoomd_biofilm.runs.storage.history import History

_FEWEST_ROWS = 10


def repool(stored: Summary, history: History, stamp: dict[str, Any]) -> Summary:
    """Return the means over the window that ``stamp`` asks for, or else over the stored one."""
    asked = stamp["window"]
    if asked is None and stamp["equilibration"] != stored.stamp["equilibration"]:
        asked = stamp["equilibration"], history.time
    start, end = asked or stored.span
    times = history.row_times
    times = times[(times >= start * (1 - 1e-12)) & (times <= end * (1 + 1e-12))]
    has_more_than_series = history.shear or history.is_staged or stored.names.has_walls
    if has_more_than_series or len(times) <= _FEWEST_ROWS or end > history.time * (1 + 1e-12):
        if asked:
            raise ValueError(_why_not(history, start, end, has_more_than_series))
        version = stored.version
        if version == VERSION:
            return stored
        return replace(stored, notes=[*stored.notes, f"as analysed by version {version}"])

    span = float(times[0]), float(times[-1])
    # g(r), S(k) and the MSD belong to the stored window.
    lasting = "" if (start, end) == stored.span else "series_"
    summary = replace(
        stored,
        stamp=stamp,
        span=span,
        values=frame_means(stored.samples, span) | series.geometry(history.model),
        steady={},
        curves={name: each for name, each in stored.curves.items() if name.startswith(lasting)},
        tallies={},
    )
    summary.notes = [] if "frames" in summary.values else ["no frame was measured in this window"]
    series.add_means(summary, history)
    return summary


def _why_not(history: History, start: float, end: float, has_more_than_series: bool) -> str:
    if has_more_than_series:
        return "its stresses were kept for their own window alone. Leave the window out."
    shortest = _FEWEST_ROWS * history.row_times[1]
    return (
        f"t = {start:g} to {end:g} does not fit: the run ends at {history.time:g}, and a window "
        f"needs {shortest:g} or more, between multiples of {history.row_times[1]:g}."
    )
