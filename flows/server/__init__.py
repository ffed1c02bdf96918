"""Prefect's settings in, a server that answers out: the configured one, or one of DARS's own on 127.0.0.1.

Read `starting.py` first. The other modules run in the server's process.
"""

from .starting import lasting_server, prefect_server

__all__ = ["lasting_server", "prefect_server"]
