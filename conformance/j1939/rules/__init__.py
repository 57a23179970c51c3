"""Rules for any protocol whose messages are a J1939 table."""
