"""Celery tasks, their schedule, and the notifier."""
