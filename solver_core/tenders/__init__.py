"""Quotes for a prospect's sites, under each of several promises."""
