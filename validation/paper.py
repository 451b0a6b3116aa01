"""Draw the paper's figures and verdicts from the shipped results, with no simulation."""

import subprocess
import sys
from pathlib import Path

import pandas as pd

from hoomd_biofilm.sweep import scan
from validation.shipped import ROOT, SHIPPED, study

_NAMES = {"x": "x", "rg_chain": "chains' size", "r_star": "r*"}


def main() -> None:
    command = [sys.executable, str(ROOT / "project.py"), "report", "--from", str(SHIPPED)]
    if failure := subprocess.run(command, check=False).returncode:
        sys.exit(failure)
    print(f"\n{len(scan(SHIPPED)[0])} of the study's {len(study())} jobs have been run.")
    print(conclusion(pd.read_csv(Path("results", "ageing.csv"))))


def conclusion(ageing: pd.DataFrame) -> str:
    """Return how each quantity ages, followed by r* in the last window."""
    last = ageing.groupby(["parameters", "quantity"], sort=False).tail(1)
    lines = ["\nAgeing:"]
    for row in last.itertuples():
        lines.append(f"  {row.parameters}: {_NAMES[row.quantity]} {row.value:.3g}, {row.settling}")
    crossovers = last[last["quantity"] == "r_star"].dropna(subset="value")
    lines.append("\nThe crossover r*, at which pp and pb links are equally many:")
    for row in crossovers.itertuples():
        bounds = f"95% interval {row.low:.3g} to {row.high:.3g}"
        if pd.isna(row.low):
            bounds = "no interval yet"
        lines.append(
            f"  {row.parameters}: r* = {row.value:.3g} ({bounds}; {row.seeds} seed(s), "
            f"t = {row.start:,.0f} to {row.end:,.0f})"
        )
    if crossovers.empty:
        lines.append(
            "  Not known yet: it needs values of r on both sides. `pixi run paper-runs` adds jobs."
        )
    return "\n".join(lines)


if __name__ == "__main__":
    main()
