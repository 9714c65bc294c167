"""Tables with a figure for each hour, and the load of a day."""
