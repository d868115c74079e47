"""One task from start to end: checkpoints, the work folder, the output."""
