"""What each mechanism of a law does to the search, with its argument. Only this package looks
inside `Rules`.

The core asks `surplus`, `ledger`, `turns`, `cuts` and `ties`. Those answer for the plain count
themselves or through `scaled`, and hand a statute's own mechanisms to `flat`, `parcels`, `steps`
and `batches`.
"""
