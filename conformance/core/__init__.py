"""What every protocol builds on. Nothing here names a protocol."""
