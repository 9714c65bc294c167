bundled: ieee13
demand: null  # MW; null is the case's own
