"""What commissions, vendors and forms publish. Each is known by its signature in `registry.py`."""
