"""What each series is."""

KEY = ["sku", "location"]


def series_name(sku: str, location: str) -> str:
    return f'"{sku}" at "{location}"' if location else f'"{sku}"'
