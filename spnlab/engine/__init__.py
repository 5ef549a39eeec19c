"""A net as flat tables, and the one event kernel that every estimator drives."""
