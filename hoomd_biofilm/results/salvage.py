"""A run's structure: from its trajectory and, where that is lost, from its last summary."""

from dataclasses import replace

import numpy as np

from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.results.frames import SAMPLES, OtherMolecules, frame_means, measure_frames
from hoomd_biofilm.results.quantities import Names
from hoomd_biofilm.results.summary import Summary
from hoomd_biofilm.runs.storage.record import Record

TRAJECTORY = "trajectory.gsd"
# What a short window may lack, and what an earlier window must not stand in for.
_OF_LINKS = (
    "lifetime",
    "persistence",
    "forced",
    "length",
    "survival",
    "tally",
    "stage",
    "profile_",
    "film_",
)
_BY_KIND = ("msd_", "g_", "S_", "cell_aspect", "nematic")


def add_structure(summary: Summary, record: Record, earlier: Summary | None) -> None:
    """Add what the frames show. If some are lost, keep what ``earlier`` measured, and say so."""
    times, problem = np.zeros(0), ""
    try:
        found = record.frame_times
        record.check_trajectory()
        summary.curves |= measure_frames(record, *summary.span)
        times = found
        if not len(times) or times[0] > 0:
            problem = "lacks its first frames"
        elif earlier and times[-1] < _last_sample(earlier) <= record.time:
            problem = "lacks its last frames"
    except OtherMolecules:
        problem = "has other molecules than the system"
    except FileNotFoundError:
        problem = "is missing"
    except (RuntimeError, IndexError) as error:  # gsd's errors
        problem = f"is damaged ({error})"
    if problem and earlier:
        _keep(summary, earlier, times)
    if not summary.stages:
        summary.values |= frame_means(summary.curves, *summary.span)
    for number, stage in enumerate(record.stages[: len(summary.stages)]):
        begin, (start, end) = summary.stages[number]["begin"], summary.stages[number]["span"]
        # The frame at a stage's beginning shows the end of the one before.
        start = max(start, begin + record.system.dt)
        for name, value in frame_means(summary.curves, start, end).items():
            # A frame's velocities have the flow, which between walls outlasts its drive.
            if not (name.startswith("kT_") and (stage.drive or record.system.wall)):
                summary.values[f"stage{number}.{name}"] = value
    if problem:
        summary.notes.append(f"{TRAJECTORY} {problem}; {_coverage(summary)}")


def _last_sample(summary: Summary) -> float:
    return summary.values.get("last_frame", Estimate(0)).value


def _keep(summary: Summary, earlier: Summary, present: np.ndarray) -> None:
    """Take over the samples of frames that are not ``present``, and all else that is lacking."""
    has_samples = any(name.startswith(SAMPLES) for name in earlier.curves)
    earlier = _without_mixed_kinds(earlier, summary.names)
    for name, curve in earlier.curves.items():
        if name.startswith(SAMPLES):
            lost = curve[:, ~np.isin(curve[0], present)]
            merged = np.hstack([lost, summary.curves.get(name, np.zeros((2, 0)))])
            summary.curves[name] = merged[:, merged[0].argsort()]
        elif name.startswith("S_") and not has_samples:
            # Version 0.1 summed S(k) over one octant. It is kept, but no figure draws it.
            summary.curves[f"octant_{name}"] = curve
        elif not name.startswith(_OF_LINKS):
            summary.curves.setdefault(name, curve)
    kept = {
        name: value
        for name, value in earlier.values.items()
        if name not in summary.values and not name.startswith(_OF_LINKS)
    }
    if kept:
        for name, time in zip(("first_frame", "last_frame"), earlier.span, strict=True):
            kept.setdefault(name, Estimate(time, 0))
    summary.values |= kept


def _without_mixed_kinds(earlier: Summary, names: Names) -> Summary:
    """Up to version 0.2, all kinds of cell or of chain were measured as one. Mark those values."""
    version = earlier.stamp.get("code", "")
    if not version.startswith("0.2.") or max(len(names.cells), len(names.chains)) < 2:
        return earlier

    def marked(found: dict) -> dict:
        return {
            f"mixed_{k}" if k.removeprefix(SAMPLES).startswith(_BY_KIND) else k: each
            for k, each in found.items()
        }

    return replace(earlier, values=marked(earlier.values), curves=marked(earlier.curves))


def _coverage(summary: Summary) -> str:
    if summary.stages:
        return "the stages' structure covers the frames that are left, or were measured before"
    if "first_frame" not in summary.values:
        return "the structure is not measured"
    first, last = (summary.values[name].value for name in ("first_frame", "last_frame"))
    return (
        f"the structure's means cover t = {first:g} to {last:g}, and its curves may be those of "
        "an earlier analysis"
    )
