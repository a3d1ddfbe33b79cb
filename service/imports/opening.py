"""Finds the table in a file: its encoding and separator, or its sheet."""

from collections.abc import Mapping

from service.imports.decoding import find_encoding
from service.imports.delimited import csv_grids
from service.imports.errors import FileError, FileTooLargeError, listed
from service.imports.header import Header, Vocabulary, find_header, name_key
from service.imports.limits import Limits
from service.imports.models import FileFormat
from service.imports.parameters import FileParameters
from service.imports.workbook import is_workbook, open_workbook


def open_table(
    data: bytes,
    parameters: FileParameters,
    vocabulary: Vocabulary,
    given: Mapping[str, str],
    limits: Limits,
) -> tuple[Header, FileFormat, list[str]]:
    """The row of column names, how the file was understood, and warnings on that."""
    if len(data) > limits.file_bytes:
        raise FileTooLargeError(f"The file has more than {limits.file_bytes / 2**20:,g} MB.")
    sheets = encoding = None
    if is_workbook(data):
        grids, sheets, warning = open_workbook(data, parameters.sheet, limits)
    else:
        encoding, warning = find_encoding(data, parameters.encoding)
        grids = csv_grids(data, encoding, parameters.separator)
    warnings = [warning] if warning else []
    headers, errors = [], []
    for grid in grids:
        try:
            headers.append(find_header(grid, vocabulary, given, parameters.header_row))
        except FileError as error:
            errors.append(error)
    found = [header for header in headers if header is not None]
    # Under a wrong separator sound quotes can look open, so that alone is no fault.
    if errors and (sheets or not any(header.even_rows for header in found)):
        raise errors[0]
    if not found and parameters.header_row is not None:
        raise FileError(f"`header_row` is {parameters.header_row}, an empty row.", "header_row")
    if not found:
        raise FileError("The file is empty.")
    if sheets:
        header = _choose_sheet(found, vocabulary)
        return (
            header,
            FileFormat(type="xlsx", sheet=header.grid.name, sheets=sheets, header_row=header.row),
            warnings,
        )
    header = max(found, key=lambda header: header.merit)
    return (
        header,
        FileFormat(
            type="csv", encoding=encoding, separator=header.grid.name, header_row=header.row
        ),
        warnings,
    )


def _choose_sheet(headers: list[Header], vocabulary: Vocabulary) -> Header:
    fitting = [header for header in headers if header.fits(vocabulary)]
    named = [header for header in fitting if name_key(header.grid.name) in vocabulary.sheet_names]
    named = named[:1] if vocabulary.first_named_sheet else named
    if len(fitting) > 1 and len(named) != 1:
        sheets = [header.grid.name for header in fitting]
        detail = f"The sheets {listed(sheets)} all have such a table. Name one with `sheet`."
        raise FileError(detail, "sheet", sheets)
    return max(named or fitting or headers, key=lambda header: header.merit)
