"""The tables of a job, as CSV or XLSX, and its map as GeoJSON."""
