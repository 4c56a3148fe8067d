"""The xarray accessor: labels in, labels out, and lazy on dask."""
