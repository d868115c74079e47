"""The exit statuses of `hpc-lif run`."""

from enum import IntEnum


class Exit(IntEnum):
    DONE = 0
    SOME_FAILED = 1
    BAD_INPUT = 2
    CRASHED = 70  # EX_SOFTWARE
    STOPPED = 75  # EX_TEMPFAIL
