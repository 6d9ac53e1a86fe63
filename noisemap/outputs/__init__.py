"""Writing results: tables, GeoTIFFs, isophones and pictures."""
