"""The ways to improve a dedicated plan. `search.py` lists them in the order of their turns."""
