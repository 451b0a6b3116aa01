"""Sweeps over models with signac: studies, jobs, clusters and the dashboard."""
