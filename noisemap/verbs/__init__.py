"""What the commands and the public functions do: a file for each."""
