bundled: basu10
demand: null  # MW; null is the case's own
