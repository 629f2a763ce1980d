"""What each page concludes, in words: plain functions of results."""
