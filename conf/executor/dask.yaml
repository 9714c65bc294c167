# The workers of a Dask cluster.
name: dask
address: null  # the scheduler, as in tcp://127.0.0.1:8786
timeout: 60  # seconds to wait for it, and for a worker
