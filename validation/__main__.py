"""Print the table of checks in docs/validation.md, and fail if one does."""

import argparse
import sys
from importlib import import_module

PARTS = (
    "fluid", "biofilm", "viscosity", "rheometer", "systems", "walls", "tracers", "indenter",
    "export", "aged", "calibration",
)  # fmt: skip

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="pixi run validate", description=__doc__)
    parser.add_argument("parts", nargs="*", choices=PARTS, help="Default: all.")
    parts, failures = parser.parse_args().parts or PARTS, 0
    print("| Check | Measured | Expected | |\n| --- | --- | --- | --- |")
    for part in parts:
        for check in import_module(f"validation.{part}").checks():
            print(check, flush=True)
            failures += not check.passed
    sys.exit(f"{failures} check(s) failed." if failures else 0)
