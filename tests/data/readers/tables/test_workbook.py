import io
import zipfile
from datetime import time

import openpyxl
import pytest

from minmaxroute.data.readers.tables import workbook

STOPS = [["name", "x", "y"], ["A", 0, 0], ["B", 1.234, 0]]
SHEET = "xl/worksheets/sheet1.xml"


def saved(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def rewritten(data, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == SHEET else old.read(name))
    return file.getvalue()


def test_a_table_may_start_anywhere_and_mix_text_with_numbers(read):
    rows = [["Monday"], [], [None, "name", "x", "y", "due"], [None, "A", 0, 0]]
    problem = read(saved(One=[*rows, [None, 12, 1.234, "0,0", time(8, 30)]]))
    assert problem.labels == ("A", "12")
    assert problem.distances[0, 1] == 1.234
    assert problem.windows[1, 1] == 510


def test_a_matrix_under_a_title_with_blanks_at_the_ends_of_rows(read):
    rows = [[None, "A", "B", "C"], ["A", None, 1], ["B", 2, None, 3], ["C", 4, 5]]
    problem = read(saved(One=[["Minutes"], *([None, *row] for row in rows)]))
    assert problem.distances.tolist() == [[0, 1, float("inf")], [2, 0, 3], [4, 5, 0]]


def test_sheets(read, refusal):
    data = saved(Empty=[], Cover=[["Rounds", "May"]], Monday=STOPS, Friday=STOPS[:2])
    assert "'Monday'" in read(data).notes[0]
    assert read(data, sheet="Friday").labels == ("A",)
    assert "did you mean 'Friday'" in refusal(data, sheet="fridy")


def test_a_formula_counts_by_its_saved_value(read, refusal):
    data = saved(One=[*STOPS, ["C", "=1+1", 0]])
    assert refusal(data).startswith(", line 4: a formula has no saved value")
    computed = rewritten(data, lambda xml: xml.replace(b"<v />", b"<v>2</v>"))
    assert read(computed).distances[0, 2] == 2


def test_entities_are_refused(refusal):
    data = rewritten(saved(One=STOPS), lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml)
    assert "XML entities" in refusal(data)


@pytest.mark.parametrize(
    ("limit", "message"), [("MOST_EXPANDED_BYTES", "expands to"), ("MOST_CELLS", "over 5 cells")]
)
def test_limits(refusal, monkeypatch, limit, message):
    monkeypatch.setattr(workbook, limit, 5)
    assert message in refusal(saved(One=STOPS))


def test_damaged_and_old_workbooks(refusal):
    assert "damaged" in refusal(saved(One=STOPS)[:-40])
    assert "save it as xlsx" in refusal(b"\xd0\xcf\x11\xe0" + bytes(100))
