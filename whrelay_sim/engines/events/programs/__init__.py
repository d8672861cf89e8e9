"""The built-in node programs. They know a protocol and no physics. Begin with relay.py."""
