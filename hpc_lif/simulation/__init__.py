"""One run from start to record: an engine, a clock and the measurements. No files, no MPI."""
