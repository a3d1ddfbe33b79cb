"""What can be proven about every plan: limits that no feasible patch exceeds."""
