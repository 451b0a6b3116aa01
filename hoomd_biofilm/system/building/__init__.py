"""From a system's description to its first frame."""
