"""Microrheology: tracers that diffuse or are pulled. docs/tracers.md has the methods."""
