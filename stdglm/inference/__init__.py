"""Array functions that the samplers are made of."""
