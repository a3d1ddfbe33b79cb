"""The loop through LibreOffice, which opens an export, has cells typed into it, and saves it."""

import os
import shutil
import subprocess
from xml.sax.saxutils import escape

import pytest

from tests.workbook.projects import empty_result, random_request, read, workbook_of

# `FormulaLocal` takes text as if it were typed, so 017 stays only in a cell formatted as text.
MACRO = """
Sub Edit
  Dim hidden(0) As New com.sun.star.beans.PropertyValue
  hidden(0).Name = "Hidden" : hidden(0).Value = True
  book = StarDesktop.loadComponentFromURL(Environ("SOURCE"), "_blank", 0, hidden())
  AddRow book, "crew", Array("id", "018", "base_lat", "0.5", "base_lon", "0.5")
  AddRow book, "plan", Array("id", "017", "technician", "018", "calls_per_hour", "0.25", _
    "repair_hours", "1.5", "lat", "0.1", "lon", "0.2", "contract", Environ("CONTRACT"))
  Dim form(0) As New com.sun.star.beans.PropertyValue
  form(0).Name = "FilterName" : form(0).Value = "Calc MS Excel 2007 XML"
  book.storeToURL(Environ("TARGET"), form())
  book.close(True)
End Sub

Sub AddRow(book, title, cells)
  sheet = book.Sheets.getByName(title)
  row = 0
  Do While sheet.getCellByPosition(0, row).String <> "" : row = row + 1 : Loop
  For index = 0 To UBound(cells) Step 2
    For column = 0 To 99
      If sheet.getCellByPosition(column, 0).String = cells(index) Then
        sheet.getCellByPosition(column, row).FormulaLocal = cells(index + 1)
      End If
    Next
  Next
End Sub
"""


def rounded(value):
    """A spreadsheet program saves 15 digits."""
    if isinstance(value, dict):
        return {name: rounded(each) for name, each in value.items()}
    if isinstance(value, list):
        return [rounded(each) for each in value]
    return pytest.approx(value, rel=1e-13, abs=1e-19) if isinstance(value, float) else value


def office(folder, *arguments, **variables):
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    environment = os.environ | {"LC_ALL": "C.UTF-8", **variables}
    command = ["soffice", "--headless", "--norestore", profile, *arguments]
    subprocess.run(command, env=environment, check=True, capture_output=True, timeout=240)


def is_rich(request):
    has_plain_name = request.contracts[0].id.isalnum() and request.contracts[0].id.isascii()
    is_new = all(site.id != "017" for site in request.sites)
    has_parts = request.history and request.calendar and request.call_types and request.teams
    return has_plain_name and is_new and has_parts and request.travel.type == "round_trip"


def test_an_export_survives_libreoffice_with_an_added_id_of_017(tmp_path):
    if shutil.which("soffice") is None and not os.environ.get("FIELDPLAN_TEST_STRICT"):
        pytest.skip("LibreOffice is not installed")
    request = next(filter(is_rich, (random_request("simulation", seed) for seed in range(2000))))
    source = tmp_path / "export.xlsx"
    target = tmp_path / "edited.xlsx"
    source.write_bytes(workbook_of(request, empty_result("simulation", request)))
    office(tmp_path, "--terminate_after_init")
    (tmp_path / "profile/user/basic/Standard/Module1.xba").write_text(
        '<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1" '
        f'script:language="StarBasic">{escape(MACRO)}</script:module>'
    )
    places = {"SOURCE": source.as_uri(), "TARGET": target.as_uri()}
    office(tmp_path, "macro:///Standard.Module1.Edit", CONTRACT=request.contracts[0].id, **places)

    again, reply = read(target.read_bytes())
    site = again.sites.pop()
    added = again.assignments.pop()
    assert (site.id, site.calls_per_hour, again.technicians.pop().id) == ("017", 0.25, "018")
    assert (added.site, added.technician) == ("017", "018")
    assert again.model_dump(mode="json") == rounded(request.model_dump(mode="json"))
    assert reply.warnings == []
