"""What is simulated: a `System` as plain data, its first frame, and its forces."""
