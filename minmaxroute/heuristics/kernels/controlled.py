"""What both annealers read from, and write to, the record that steers their kernels."""

from minmaxroute.heuristics.kernels.state import Record


class Controlled:
    """A compiled search with a control record."""

    _control: Record

    @property
    def iteration(self) -> int:
        """The iterations since routes were loaded."""
        return int(self._control["iteration"])

    @property
    def best_value(self) -> tuple[int, int]:
        """The best objective and total since routes were loaded; ``FORBIDDEN`` if there is none."""
        return int(self._control["best_objective"]), int(self._control["best_total"])

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            self._control[name] = value
