"""``read``: from files to a problem."""

import os
from pathlib import Path
from typing import Any

from minmaxroute.data.errors import InputError
from minmaxroute.data.problem import Problem
from minmaxroute.data.readers import he_hao, solomon, text, tsplib, tsplib_syntax
from minmaxroute.data.readers.options import Options
from minmaxroute.data.readers.stops import Stops, criteria_problem, tour_problem


def read(source: Any, **options: Any) -> Problem:
    """Read a problem from a file, or from several files with one criterion each."""
    asked = Options(**options)
    paths = [source] if isinstance(source, str | os.PathLike) else list(source)
    kind = asked.problem or ("criteria" if len(paths) > 1 else "depot")
    asked.check_applies_to(kind)
    files = [_read_file(Path(path), asked) for path in paths]
    if kind == "criteria":
        problem = criteria_problem(files, asked)
    else:
        problem = tour_problem(files[0], asked)
    problem.options = asked.given()
    return problem


def _read_file(path: Path, options: Options) -> Stops:
    source = str(path)
    with text.blaming(source):
        content = text.with_plain_line_ends(text.decode(text.load(path), options.encoding, []))
        if tsplib_syntax.looks_like_tsplib(content):
            return tsplib.read_tsplib(content, source)
        if solomon.looks_like_solomon(content):
            return solomon.read_solomon(content, source)
        if he_hao.looks_like_he_hao(content):
            return he_hao.read_he_hao(content, source)
        raise InputError("the format is not known")
