"""Proving the least makespan: by ``blocks`` where a shop allows, and else by ``deadlines``."""
