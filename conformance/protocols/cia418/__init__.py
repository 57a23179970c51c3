"""CiA 418: CANopen battery modules, with what they need of CiA 301."""
