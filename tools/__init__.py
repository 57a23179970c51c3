"""Tools for those who work on bmscheck. They are not shipped."""
