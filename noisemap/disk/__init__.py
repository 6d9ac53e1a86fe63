"""What files and folders need on every system: links, names that GDAL mistakes, and probing before a write."""
