"""The job server and its forks."""
