"""Crew sizes from strict dedication to full pooling (Example 2 of the paper)."""
