"""From path geometry to energy per band: a package per method, and the loop over receivers that they share."""
