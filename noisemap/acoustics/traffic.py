"""What the readers of traffic and its emission models must agree on."""

CLASSES = ("1", "2", "3", "4a", "4b")  # of road vehicles: BUB table 2.1
