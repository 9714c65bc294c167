bundled: ieee3
demand: null  # MW; null is the case's own
