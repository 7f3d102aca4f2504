"""Branch trees as plain values, for the disk and the network. Floats come back bit for bit.

``docs/long-proofs.md`` describes them. Reading checks their form, and nothing that they claim.
"""

import base64
import json
import math
import zlib
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from minmaxroute.certificates.fields import HUGE, entry, items, require, whole, wholes
from minmaxroute.common.arrays import Array
from minmaxroute.common.errors import InputError
from minmaxroute.data.evidence.proof import NAMES, Case, Constraint, Duals, Expression, Step, spelt
from minmaxroute.data.problems.units import HIGHEST_CAP

Record: TypeAlias = dict[str, Any]
# Is given the offset and the size of a closed subtree on the disk, and returns its loader.
Locator: TypeAlias = Callable[[int, int], Callable[[], Case]]

_KINDS = {name: kind for kind, name in NAMES.items()}
_TYPES = ("|b1", "|i1", "<i2", "<i8", "<f8")
# No array of any engine is nearly so large.
_MOST_ENTRIES = 2**26


class Packer:
    """Packs the parts of one tree. What they share is kept once, in the ``tables``."""

    def __init__(self) -> None:
        self.stored: list[Any] = []
        self._expressions: dict[Expression, int] = {}
        # By identity. Each object is held, so that no other takes its place in memory.
        self._arrays: dict[int, tuple[int, Array]] = {}
        self._steps: dict[int, tuple[int, Step, Record]] = {}

    def tables(self) -> Record:
        """Return all that the parts refer to by position."""
        return {
            "expressions": [spelt(each) for each in self._expressions],
            "arrays": [_packed_array(array) for _, array in self._arrays.values()],
            "steps": [record for _, _, record in self._steps.values()],
        }

    def array(self, array: Array) -> int:
        """Return an array's position."""
        return self._arrays.setdefault(id(array), (len(self._arrays), array))[0]

    def constraints(self, constraints: Iterable[Constraint]) -> list[list[int]]:
        """Return each constraint as its expression's position, its sense and its bound."""
        return [[self._number(e), int(at_least), int(bound)] for e, at_least, bound in constraints]

    def cases(self, root: Case, leaves: Container[Case] = ()) -> Iterator[tuple[Case, Record]]:
        """Yield a tree's cases depth first. The ``leaves`` count as unsplit, whatever they become.

        Other threads may be at work on it. They add steps, then the closing that needs those, and
        then its floor, so these are read in the reverse order.
        """
        waiting = [root]
        while waiting:
            case = waiting.pop()
            if case.stored is not None:
                self.stored.append(case.stored)
                yield case, {"stored": [self.stored[-1].offset, self.stored[-1].size]}
                continue
            children = () if case in leaves else case.children
            record: Record = {"floor": int(case.floor)}
            if (closing := case.closing) is not None:
                record["closing"] = self._step(closing)
            record["steps"] = [self._step(step) for step in list(case.steps)]
            if children and case.split is not None:
                record["split"] = [self._number(case.split[0]), int(case.split[1])]
                waiting += reversed(children)
            yield case, record

    def _number(self, expression: Expression) -> int:
        return self._expressions.setdefault(expression, len(self._expressions))

    def _step(self, step: Step) -> int:
        if id(step) not in self._steps:
            lengths, routes, prizes, constraints, values = step.multipliers
            record = {
                "lengths": lengths.tolist(),
                "routes": float(routes),
                "prizes": self.array(prizes),
                "constraints": self.constraints(constraints),
                "values": self.array(values),
                "memory": None if step.memory is None else self.array(step.memory),
                "listing": step.by_enumeration,
            }
            self._steps[id(step)] = len(self._steps), step, record
        return self._steps[id(step)][0]


class Unpacker:
    """Reads what a ``Packer`` wrote. Use it within ``reading``."""

    def __init__(self, tables: Record) -> None:
        self.expressions = [_expression(each) for each in _table(tables, "expressions")]
        self._arrays = [_unpacked_array(*each) for each in _table(tables, "arrays")]
        self._steps = [self._step(each) for each in _table(tables, "steps")]

    def array(self, position: Any, dtype: type, *shape: int | None) -> Array:
        """Return an array of a type and a shape, in which None stands for any size."""
        array: Array = _at(self._arrays, position)
        fits = array.ndim == len(shape) and array.dtype == dtype
        fits = fits and all(n in (None, m) for n, m in zip(shape, array.shape, strict=True))
        require(fits, "an array has the wrong type or shape")
        return array

    def positions(self, position: Any, count: int, size: int | None = None) -> Array:
        """Return an array of positions below ``count``."""
        array = self.array(position, np.int64, size)
        require(((array >= 0) & (array < count)).all(), "a position is out of range")
        return array

    def constraints(self, records: Any) -> tuple[Constraint, ...]:
        """Return a list of constraints."""
        triples = (
            wholes(each, "parts of a row", 3, -HUGE, HUGE) for each in items(records, "rows")
        )
        return tuple(Constraint(_at(self.expressions, e), bool(s), b) for e, s, b in triples)

    def cases(self, records: Any, locate: Locator | None = None) -> list[Case]:
        """Return the cases of a whole tree, the root first. Each split must have both sides."""
        cases: list[Case] = []
        parents: list[Case] = []
        for record in items(records, "cases"):
            require(parents or not cases, "the tree is complete without some of its cases")
            case = self._case(record, locate if cases else None)
            if parents:
                parents.pop().children += (case,)
            parents += [case, case] if case.split else []
            cases.append(case)
        require(cases and not parents, "the tree lacks a case")
        return cases

    def _case(self, record: Record, locate: Locator | None) -> Case:
        if "stored" in record and locate is not None:
            return Case(stored=locate(*wholes(record["stored"], "parts of a place", 2, least=0)))
        case = Case([_at(self._steps, each) for each in _table(record, "steps")])
        case.floor = whole(entry(record, "floor"), "a floor", 0)
        if case.floor or "closing" in record:
            case.closing = _at(self._steps, entry(record, "closing"))
        if "split" in record:
            position, bound = wholes(record["split"], "parts of a split", 2)
            case.split = _at(self.expressions, position), bound
        return case

    def _step(self, record: Record) -> Step:
        constraints, memory = self.constraints(record["constraints"]), record["memory"]
        duals = Duals(
            np.array([finite(each) for each in _table(record, "lengths")]),
            finite(record["routes"]),
            self.array(record["prizes"], np.float64, None),
            constraints,
            self.array(record["values"], np.float64, len(constraints)),
        )
        near = None if memory is None else self.array(memory, np.bool_, None, None)
        return Step(duals, near, record["listing"] is True)


@contextmanager
def reading(subject: str) -> Iterator[None]:
    """Turn whatever malformed values cause within the block into one ``InputError``."""
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{subject} is damaged: {error} is missing") from None
    except (
        *(ValueError, TypeError, IndexError, AttributeError, ArithmeticError),
        *(AssertionError, RecursionError, zlib.error),
    ) as error:
        raise InputError(f"{subject} is damaged: {str(error) or 'a value is wrong'}") from None


def finite(value: Any) -> float:
    """Return a number that is neither infinite nor NaN."""
    require(type(value) in (int, float) and math.isfinite(value), "a number is not finite")
    return float(value)


def cap_of(record: Record) -> int:
    """Return a record's cap, which is -1 below a solution that costs nothing."""
    return whole(entry(record, "cap"), "the cap", -1, HIGHEST_CAP)


def to_bytes(record: Record) -> bytes:
    """Return a record as JSON, lightly compressed: more would cost more than it saves."""
    return zlib.compress(json.dumps(record, separators=(",", ":")).encode(), 1)


def from_bytes(data: bytes) -> Record:
    """Undo ``to_bytes``."""
    record: Record = json.loads(zlib.decompress(data))
    return record


def _table(record: Record, name: str) -> list[Any]:
    return items(entry(record, name), name)


def _at(table: list[Any], position: Any) -> Any:
    return table[whole(position, "a position", 0, len(table) - 1)]


def _expression(record: Any) -> Expression:
    def value(part: Any) -> Any:
        return tuple(map(value, part)) if isinstance(part, list) else whole(part, "a number", 0)

    name, *parts = items(record, "an expression")
    require(name in _KINDS, "an expression is of no known kind")
    expression: Expression = _KINDS[name](*map(value, parts))
    return expression


def _packed_array(array: Array) -> list[Any]:
    data = array.astype(dtype := array.dtype.newbyteorder("<"), copy=False).tobytes()
    packed = data if dtype.kind == "f" else zlib.compress(data, 1)
    return [dtype.str, list(array.shape), base64.b64encode(packed).decode()]


def _unpacked_array(name: Any, shape: Any, text: Any) -> Array:
    require(name in _TYPES, "an array is of no known type")
    dtype, count = np.dtype(name), math.prod(wholes(shape, "sizes of an array", least=0))
    require(count <= _MOST_ENTRIES, "an array is too large")
    data = base64.b64decode(text, validate=True)
    if dtype.kind != "f":
        data = zlib.decompressobj().decompress(data, count * dtype.itemsize + 1)
    flat = np.frombuffer(data, np.uint8 if dtype.kind == "b" else dtype)
    require(np.isfinite(flat).all(), "a number is not finite")
    return flat.astype(dtype.newbyteorder("=")).reshape(shape)
