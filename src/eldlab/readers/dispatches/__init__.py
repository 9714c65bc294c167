"""Reads dispatches as papers and programs print them, with the cost, loss and emission claimed for each."""
