"""Small tools that know nothing of elections."""
