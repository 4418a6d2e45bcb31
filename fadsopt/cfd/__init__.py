"""From flow solutions to a Cp table: measuring their shape, checking them, and fitting them."""
