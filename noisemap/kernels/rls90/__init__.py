"""Propagation by the segment method of RLS-90. Its equation numbers are cited from memory."""
