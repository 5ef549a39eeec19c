def assert_agrees(result, largest_error=0.006, **truths):
    """Each measure has converged, lies within four standard errors of its truth, and has a small standard error."""
    for label, truth in truths.items():
        row = result.sel(measure=label)
        error = float(row.standard_error)
        assert row.converged, row.note.item()
        assert 0 < error <= largest_error * abs(truth)
        assert abs(float(row.estimate) - truth) <= 4 * error, (
            f"{label}: {float(row.estimate)} against {truth}"
        )
