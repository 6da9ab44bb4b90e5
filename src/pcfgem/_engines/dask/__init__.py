"""The E-step on a Dask cluster."""
