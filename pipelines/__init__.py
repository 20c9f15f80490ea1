"""The work, as plain typed Python that imports neither Prefect nor Dask."""
