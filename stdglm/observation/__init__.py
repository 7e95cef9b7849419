"""How a count follows from its log rate λ."""
