"""Spreadsheets and call logs, read into the sites and technicians of a request."""
