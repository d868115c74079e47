"""From a job file to a filled result file, on any number of ranks."""
