#!/usr/bin/env bash
# Install the last commit from its git URL with pip, outside the checkout, and run the demo there.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT
cd "$place"

# A layer over the conda environment, which so stays as the lock describes it.
python -m venv --system-site-packages layer
source layer/bin/activate
python -m pip install -q "hoomd-biofilm[workflow] @ git+$(python -c \
    'import pathlib, sys; print(pathlib.Path(sys.argv[1]).as_uri())' "$checkout")"
hoomd-biofilm new "my sweep"
cd "my sweep"
time python project.py demo
test -s results/fig2_counts.pdf
echo "install-check passed"
