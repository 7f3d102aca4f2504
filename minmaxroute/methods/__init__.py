"""What each ``--method`` does, one module a problem.

Each module lists functions that take a ``Search`` and report to it: ``METHODS``, by name, for
``solve`` and ``BOUNDS``, cheapest first, for ``bound``. Pyomo and OR-Tools take a second to
import, so only the functions that need them import them.
"""
