"""Estimators that turn a run's data into numbers with errors."""
