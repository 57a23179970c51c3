"""The bodies of the cases that the charging and the driving protocol have in common."""
