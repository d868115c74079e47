"""What a run is. Job files and the Python calls both make these descriptions, and nothing changes them."""
