"""The charts of the reports, drawn by matplotlib."""
