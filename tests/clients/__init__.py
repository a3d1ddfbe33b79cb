"""A package, so that its modules share one service and it stops after the last."""
