"""Tables with a row for each ballot that bear no signature.

One is read only if all of it is accounted for.
"""
