"""Molecules from a user's file, and the reader of LAMMPS data files."""
