"""Files for RepTate: a line of parameters, and then columns."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hoomd_biofilm.report.output import save_table
from hoomd_biofilm.results.pooling.settings import as_text
from hoomd_biofilm.results.pooling.study import PooledStudy

_ZERO_CELSIUS = 273.15


def write(study: PooledStudy, folder: Path) -> None:
    """Write each spectrum, relaxation and creep curve, in SI if the study has units."""
    units, index = study.units, []
    time, stress = (units.time, units.stress) if units else (1.0, 1.0)
    common = {"Mw": 0, "T": round(units.temperature - _ZERO_CELSIUS, 2) if units else 0}

    def save(name: str, what: str, columns: list[np.ndarray], **parameters: Any) -> None:
        if len(columns[0]):
            folder.mkdir(exist_ok=True)
            head = "".join(f"{key}={value:.5g};" for key, value in (common | parameters).items())
            np.savetxt(folder / name, np.column_stack(columns), "%.8g", header=head, comments="")
            index.append({"file": name, "holds": what, "units": "SI" if units else "the model's"})

    for number, sample in enumerate(study.samples, 1):
        name, what = f"sample_{number}", as_text(sample.settings)
        (omega, storage, _), loss = sample.spectrum.storage, sample.spectrum.loss[1]
        save(f"{name}.osc", what, [omega / time, storage * stress, loss * stress])
        for k, point in enumerate(sample.of_kind("step", "strain"), 1):
            t, G, _ = point.curve("modulus")
            # RepTate divides the second column by gamma, and ours is G already.
            save(f"{name}_{k}.gt", f"{what}; {point.description}", [t * time, G * stress], gamma=1)
        for k, point in enumerate(sample.of_kind("creep", "stress"), 1):
            (t, J, _), load = point.curve("compliance"), point.shear["stress"]
            columns = [t * time, J * load]
            save(f"{name}_{k}.creep", f"{what}; {point.description}", columns, stress=load * stress)
    if index:
        save_table(pd.DataFrame(index), folder / "index.csv")
