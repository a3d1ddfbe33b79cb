"""A package, so that its modules share their deployments and these stop after the last."""
