"""The biofilm: its parameters, its first frame and its simulation."""
