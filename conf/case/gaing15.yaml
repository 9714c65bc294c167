bundled: gaing15
demand: null  # MW; null is the case's own
