"""Reading what users bring: text, graphs and values, with errors that name the cause."""
