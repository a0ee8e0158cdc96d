"""What a user claims: the quantity, both sides of the equation, and the range."""
