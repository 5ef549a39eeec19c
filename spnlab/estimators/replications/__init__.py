"""Measures from independent runs that start in the initial marking, all read by the same meters."""
