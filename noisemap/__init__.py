"""Environmental noise maps by the legal methods.

The names in `__all__` are the public interface. All modules and packages below this one are private.
"""

from noisemap.errors import InputError, InputWarning
from noisemap.project.project import Project
from noisemap.verbs.check import check
from noisemap.verbs.diff import diff
from noisemap.verbs.emission import emission
from noisemap.verbs.explain import explain
from noisemap.verbs.record import VERSION as __version__
from noisemap.verbs.run import run

__all__ = ["InputError", "InputWarning", "Project", "__version__", "check", "diff", "emission", "explain", "run"]
