"""Environmental noise maps by BUB, CNOSSOS-EU, ISO 9613-2 and RLS-90.

The names in `__all__` are the public interface. All modules and packages below this one are private.
"""

from noisemap.api import check, diff, emission, explain, run
from noisemap.engine.record import VERSION as __version__
from noisemap.errors import InputError, InputWarning
from noisemap.project.project import Project

__all__ = ["InputError", "InputWarning", "Project", "__version__", "check", "diff", "emission", "explain", "run"]
