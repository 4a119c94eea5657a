"""The HTML report: data as JSON, and a script that shows it."""
