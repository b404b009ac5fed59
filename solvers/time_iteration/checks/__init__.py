"""How far a global solution can be trusted, and what to tell the user where it cannot."""
