"""Computing many cases of a model: grids, limits, the cache and the cluster."""
