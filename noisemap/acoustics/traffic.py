"""What the readers of traffic, its emission models and the kernels must agree on."""

CLASSES = ("1", "2", "3", "4a", "4b")  # of road vehicles: light, medium, heavy, mopeds, motorcycles

# The parts of a railway's sound that differ in height or directivity. The first two are at source A's height.
SOURCE_A, BRIDGE, SOURCE_B, AERODYNAMIC_B, RAIL_PARTS = range(5)
