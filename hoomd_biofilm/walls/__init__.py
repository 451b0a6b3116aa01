"""Channels: the drives between walls, their probes, and what those measure."""
