bundled: multifuel160
demand: null  # MW; null is the case's own
