"""Procedural rooms and streets, whose exact depth corrects what a weak teacher gets wrong."""
