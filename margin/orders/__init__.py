"""The method of Blom, Stuckey and Teague: branch and bound over orders.

See docs/published-method.md.
"""
