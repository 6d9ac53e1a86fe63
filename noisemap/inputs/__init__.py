"""From files and GeoDataFrames to one clean scene: coordinate systems, columns, repairs."""
