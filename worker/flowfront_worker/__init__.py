"""The Celery worker that solves shards."""
