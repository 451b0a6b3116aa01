"""Analyse one run: `python -m analysis FOLDER`."""

from hoomd_biofilm.sweep.analysing import main

main()
