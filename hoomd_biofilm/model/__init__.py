"""The paper's biofilm, as a preset of `System`."""
