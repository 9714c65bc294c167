bundled: ieee30bus
demand: null  # MW; null is the case's own
