"""Environmental noise maps by BUB, CNOSSOS-EU, ISO 9613-2 and RLS-90.

The names in `__all__` are the public interface. All modules and packages below this one are private.
"""

from noisemap.errors import InputError, InputWarning
from noisemap.project.project import Project
from noisemap.verbs.api import check, diff, emission, explain, run
from noisemap.verbs.record import VERSION as __version__

__all__ = ["InputError", "InputWarning", "Project", "__version__", "check", "diff", "emission", "explain", "run"]
