"""The driving protocol of the battery swapping specification (clause 4)."""
