"""From lines to a graph, and to what each street's place in it says about its traffic."""
