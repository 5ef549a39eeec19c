"""Long-run measures of any net, by batches of long paths."""
