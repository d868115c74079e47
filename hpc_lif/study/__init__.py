"""From a job file to its runs and tasks, with estimates."""
