"""What the insurer may choose at an inspection."""
