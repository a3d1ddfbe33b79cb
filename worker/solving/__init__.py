"""Running one solve in a supervised child process."""
