"""Every measure by the method that suits it."""
