"""Results for people and programs: words, the terminal, JSON, Parquet and HTML."""
