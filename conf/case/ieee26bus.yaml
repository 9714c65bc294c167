bundled: ieee26bus
demand: null  # MW; null is the case's own
