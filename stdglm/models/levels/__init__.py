"""A site's average count, from the averages of other sites."""
