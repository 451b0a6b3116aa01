"""A sphere that is pressed into a film on a wall. docs/indenter.md has the method."""
