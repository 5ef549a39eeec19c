"""When a run ends, what it may spend until then, and how it shows and saves its progress."""
