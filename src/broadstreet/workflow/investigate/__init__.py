"""One case file in, the methods that suit it, one report out."""
