"""Scenes, doubles and processes that several tests share."""
