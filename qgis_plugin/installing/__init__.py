"""Setting up the engine. Nothing here imports QGIS: `core/environment.py` hands in what it knows."""
