"""What a share of handed-over calls is worth, and the rule to dispatch by."""
