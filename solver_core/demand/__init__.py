"""When calls come: steadily, by the hours of the week, or as they did in a history."""
