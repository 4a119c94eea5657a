"""The atoms round a fault. Only `plotting` needs matplotlib."""
