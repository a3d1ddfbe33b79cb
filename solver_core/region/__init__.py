"""Sites, technicians, contracts and travel: the input that the other subjects share."""
