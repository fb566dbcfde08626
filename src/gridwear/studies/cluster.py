from gridwear.parallel.cluster import dask_cluster as dask_cluster
