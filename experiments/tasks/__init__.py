"""What a task hides from a method, the rules that all methods share, and the scores."""
