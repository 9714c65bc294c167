bundled: deed10
demand: null  # MW, one for each hour or a file of them; null is the case's own
