"""What is fitted to, or read off, the curves of a run."""
