"""What noisemap raises and warns of."""


class InputError(ValueError):
    """The project or its data cannot be used as it is. The message says where, what and what to do."""


class InputWarning(UserWarning):
    """Something was assumed, repaired or left out. `run.json` lists the same messages."""
