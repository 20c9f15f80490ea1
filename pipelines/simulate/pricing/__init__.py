"""What a policy knows of prices, and the menu that it chooses from."""
