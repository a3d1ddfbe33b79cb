"""HTTP routes, command line, settings, file import and export, web page and reports."""
