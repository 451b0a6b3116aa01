"""From a run to its summary, and from summaries to tables."""
