bundled: ieee14bus
demand: null  # MW; null is the case's own
