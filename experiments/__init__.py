"""The benchmark: hold-out tasks, scores, tracking and reports. Use it through its commands."""
