bundled: ceed6
demand: null  # MW; null is the case's own
