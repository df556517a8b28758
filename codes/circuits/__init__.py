"""Clock-by-clock models of the papers' encoder circuits, from which their costs are counted."""
