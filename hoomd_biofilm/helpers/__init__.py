"""Plumbing that every layer shares. None of it knows the physics."""
