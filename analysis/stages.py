"""The measurements of a run with stages: each stage on its own, and curves through them all."""

import numpy as np

import hoomd_biofilm as hb
from analysis.job import Curves, measure_span, series_curves
from analysis.shear import measure_shear
from analysis.summary import Summary

_POINTS_PER_STAGE = 200


def add_stages(summary: Summary, record: hb.Record) -> None:
    """Add each stage's values, as means over its second half, under names such as "stage1.pb"."""
    times, series = record.stage_times, record.series
    pieces: list[Curves] = []
    for number, stage in enumerate(record.stages):
        begin, end = times[number : number + 2].tolist()
        discard = (end - begin) // (2 * record.system.tau_G) * record.system.tau_G
        if isinstance(stage.drive, hb.Oscillation):  # Two cycles are the fewest for an error.
            discard = max(min(discard, end - begin - 2 * stage.drive.period), 0)
        values, steady, curves = measure_span(
            record, summary.names, begin + discard, end, has_lifetimes=stage.links != "off"
        )
        if stage.drive:
            try:
                of_shear = measure_shear(record, discard, number)
            except hb.rheology.TooShort:
                summary.notes.append(f"stage {number} is too short for a result of its drive")
            else:
                for found, more in zip((values, steady, curves), of_shear, strict=True):
                    found.update(more)  # type: ignore[attr-defined]
        summary.add_stage(str(stage), begin, (begin + discard, end), values, steady, curves)
        rows = series[(series["time"] >= begin) & (series["time"] < end)]
        cycles = {name: curve for name, curve in curves.items() if name.startswith("cycles_")}
        pieces.append(series_curves(rows, summary.names, _POINTS_PER_STAGE) | cycles)
    for name in dict.fromkeys(name for piece in pieces for name in piece):
        summary.curves[name] = np.hstack([piece[name] for piece in pieces if name in piece])
