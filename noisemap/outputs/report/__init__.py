"""The report: one HTML page, made from the files of a run."""
