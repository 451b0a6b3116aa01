"""Running jobs: here, on a card, and on SLURM."""
