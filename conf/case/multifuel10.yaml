bundled: multifuel10
demand: null  # MW; null is the case's own
