"""A run's folder: its files, their one writer, and their readers."""
