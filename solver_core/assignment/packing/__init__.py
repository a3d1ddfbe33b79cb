"""The smallest crew of interchangeable technicians with one capacity: bin packing."""
