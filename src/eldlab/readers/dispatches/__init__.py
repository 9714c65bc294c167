"""From a printed table to dispatches and their claimed figures."""
