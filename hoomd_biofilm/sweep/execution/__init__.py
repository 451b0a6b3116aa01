"""Running jobs: here, on a card, and in SLURM's jobs and packs."""
