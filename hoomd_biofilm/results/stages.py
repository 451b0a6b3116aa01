"""The measurements of a run with stages: each stage on its own, and curves through them all."""

import numpy as np

from hoomd_biofilm.results.series import Curves, measure_span, series_curves
from hoomd_biofilm.results.stages_bridge import measure_channel, measure_shear
from hoomd_biofilm.results.summary import Summary
from hoomd_biofilm.rheology.drives import Oscillation
from hoomd_biofilm.rheology.protocol import TooShort
from hoomd_biofilm.runs.stages import Stage
from hoomd_biofilm.runs.storage.record import Record

_POINTS_PER_STAGE = 200


def add_stages(summary: Summary, record: Record) -> None:
    """Add each stage's values, as means over its second half, under names such as "stage1.pb"."""
    times, series = record.stage_times, record.series
    update_times = np.ascontiguousarray(series["time"])
    pieces: list[Curves] = []
    for number, stage in enumerate(record.stages):
        begin, end = times[number : number + 2].tolist()
        discard = _first_half(stage, record.system.tau_G)
        values, steady, curves = measure_span(
            record, summary.names, begin + discard, end, has_lifetimes=stage.links != "off"
        )
        more: tuple[dict, dict, dict] = {}, {}, {}
        if summary.names.has_walls:
            more = measure_channel(record, None, number, summary.notes)
        elif stage.drive:
            try:
                more = measure_shear(record, discard, number, summary.notes)
            except TooShort:
                summary.notes.append(f"stage {number} is too short for a result of its drive")
        values, steady, curves = values | more[0], steady | more[1], curves | more[2]
        own = Summary({}, (begin + discard, end), values, steady, curves)
        summary.add_stage(own, str(stage), begin)
        rows = series[slice(*update_times.searchsorted([begin, end]))]
        in_time = {k: each for k, each in curves.items() if k.startswith(("cycles_", "film_"))}
        pieces.append(series_curves(rows, summary.names, _POINTS_PER_STAGE) | in_time)
    for name in dict.fromkeys(name for piece in pieces for name in piece):
        summary.curves[name] = np.hstack([piece[name] for piece in pieces if name in piece])


def _first_half(stage: Stage, tau_G: float) -> float:
    """Return the time that a stage's means leave out: whole updates, or else whole cycles."""
    if isinstance(stage.drive, Oscillation) and stage.drive.period >= tau_G:
        cycles = int(stage.time / stage.drive.period + 1e-6)
        return max(min(cycles // 2, cycles - 2), 0) * stage.drive.period  # An error needs two.
    return stage.time // (2 * tau_G) * tau_G
