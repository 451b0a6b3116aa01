"""What a sweep's job is, and what its folder says about it."""
