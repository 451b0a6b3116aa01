"""Physics checks that take minutes: `pixi run validate`."""
