"""The charts of reports. Documents import them late, as matplotlib is slow to load."""
