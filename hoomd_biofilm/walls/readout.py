"""The measurements of one stage between walls."""

import numpy as np

from hoomd_biofilm import rheology
from hoomd_biofilm.measure.quantities import Readout
from hoomd_biofilm.measure.statistics import Estimate
from hoomd_biofilm.runs.storage.record import Record

_MOST_POINTS = 200
_PROFILES = ("velocity", "density", "film_density", "temperature_profile")


def readout(record: Record, stage: int, discard: float | None) -> Readout:
    """Return what a summary keeps."""
    result = rheology.read(record.folder, discard, stage=stage)
    notes = list(result.remarks)
    values = {
        name: result.mean(getattr(result, name)) for name in ("attached", "washed_out", "thickness")
    }
    values["kT_channel"] = Estimate(result.temperature, result.temperature_error)
    values["load"] = result.mean_load
    for kind, by_side in (("shear", result.shear_stress), ("normal", result.normal_stress)):
        for side, parts in by_side.items():
            values |= {f"{kind}_{side}_{origin}": each for origin, each in parts.items()}

    curves = {
        f"profile_{name.removesuffix('_profile')}": getattr(result, name) for name in _PROFILES
    }
    curves |= {f"profile_links_{name}": each for name, each in result.link_density.items()}
    # Each of these is a mean over a few updates, against the time in the whole run.
    starts = np.arange(0, len(result.times), max(len(result.times) // _MOST_POINTS, 5))
    in_time = {
        "attached": result.attached[1, 1:],
        "thickness": result.thickness[1, 1:],
        "shear": result.stress["lower"]["total"][:, 0],
        "load": result.load,
    }
    for name, series in in_time.items():
        sums = np.add.reduceat([result.start + result.times, series], starts, axis=1)
        curves[f"film_{name}"] = sums / np.diff(starts, append=len(series))
    if not result.drive:
        return Readout(values, {}, curves, notes)

    for name in ("detachment_stress", "detachment_time", "peak_stress", "tack", "work", "reynolds"):
        values[name] = Estimate(getattr(result, name))
    if result.failure == "not attached":  # No film has borne that stress.
        del values["peak_stress"]
    masses = result.pieces["mass"]
    values["pieces"] = Estimate(len(masses))
    if len(masses):
        values |= {"piece_mass": Estimate(masses.mean()), "largest_piece": Estimate(masses.max())}
    curves["pieces"] = np.array([result.start + result.pieces["time"], masses])
    curves["attached_by_stress"] = result.attached_by_stress
    verdicts = {"failure": result.failure}
    if result.too_fast:
        is_later = result.too_fast_from > result.detachment_time
        notes.append(
            f"{result.too_fast} The film had come off by then." if is_later else result.too_fast
        )
        if not is_later:
            verdicts["failure"] += " (too fast)"
    return Readout(values, verdicts, curves, notes)
