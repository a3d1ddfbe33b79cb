"""The chance that a client's review period is missed, and what that costs."""
