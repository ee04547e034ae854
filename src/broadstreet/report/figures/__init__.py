"""The figures of each family of methods. Internal."""
