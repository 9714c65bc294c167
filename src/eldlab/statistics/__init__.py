"""Statistics of finished runs: pooling, sweeps, rankings and rank tests. Nothing here reads the store."""
