"""What the dashboard shows: its jobs, their search, the grid, pictures and the 3D scene."""
