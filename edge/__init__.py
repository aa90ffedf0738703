"""The application: configuration, recorder, journal, rules and commands."""

import sys
from importlib.machinery import ModuleSpec

__version__ = "0.1.0"


class _OldPaths:
    """Python asks this last, so only about a module that is no longer where it was."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if not name.startswith("edge."):
            return None
        from edge.moved import spec_for

        return spec_for(name)


sys.meta_path.append(_OldPaths())
