"""Print the tables of docs/performance.md and docs/gpu.md. Run it on an idle machine."""

import argparse
import os
from importlib import import_module

PARTS = ("peers", "stages", "overheads", "updater", "walls", "scaling", "dashboard")

if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    parser = argparse.ArgumentParser(prog="pixi run bench", description=__doc__)
    parser.add_argument("parts", nargs="*", choices=(*PARTS, "card"), help="Default: the CPU's.")
    for part in parser.parse_args().parts or PARTS:
        module = import_module(f"benchmarks.{part}")
        print(module.__doc__, "\n", flush=True)
        module.main()
