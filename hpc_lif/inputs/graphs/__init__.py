"""The formats of graph files. Each reader gives a `Reading`, which `assembly` turns into the adjacency."""
