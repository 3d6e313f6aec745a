"""Responses, windows and first responses. Like `market`, these functions take one shard's events."""
