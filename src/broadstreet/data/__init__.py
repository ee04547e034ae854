"""Cases, areas, periods, distances, neighbours and expected counts. Internal."""
