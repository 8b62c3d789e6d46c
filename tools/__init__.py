"""The commands behind `run.py`. They run inside the course's environment."""
