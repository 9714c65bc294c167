bundled: ieee40
demand: null  # MW; null is the case's own
