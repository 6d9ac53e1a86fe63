"""The dock, the dialogs and the explain panel."""
