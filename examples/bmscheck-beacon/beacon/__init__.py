"""A toy protocol: asked "SOC?" over UDP, a battery answers with its state of charge."""
