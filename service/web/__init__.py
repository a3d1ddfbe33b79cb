"""The web page for planners."""
