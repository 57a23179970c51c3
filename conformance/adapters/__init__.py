"""The only code that touches a link."""
