"""The search for what a run is too short to have seen. `excursions` describes it."""
