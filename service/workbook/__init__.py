"""One workbook that holds a whole request, in sheets that a person can edit."""
