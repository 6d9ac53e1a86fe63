"""What the plugin does, without any window."""
