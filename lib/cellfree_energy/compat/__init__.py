"""What only programs and notebooks of older releases need. Nothing of today's uses it."""
