"""The one reader for CAN traffic saved as a table, by whatever tool."""
