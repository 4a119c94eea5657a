"""The version. The machines of a cluster must agree on it, so raise it with each release."""

VERSION = "0.4.0"
