"""Points, which pool the seeds of one job, and the sweeps and samples that they form."""
