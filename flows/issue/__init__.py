"""What an issue says about itself, and opening a published one."""
