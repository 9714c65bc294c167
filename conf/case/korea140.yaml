bundled: korea140
demand: null  # MW; null is the case's own
