"""Speed and memory, measured as ratios within one run. Start with `pixi run bench`."""
