"""The side of a panel: each part sets some choices, and follows them."""
