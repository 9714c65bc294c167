bundled: ieee13_2520
demand: null  # MW; null is the case's own
