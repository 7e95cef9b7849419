"""What the hours say about the days: the total of a part day, and the kind of a site."""
