"""Which paths are traced for a receiver, and what each stands for. The same for every method."""
