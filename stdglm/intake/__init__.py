"""From what was read and checked to a Panel. `take.take_in` is the one way in."""
