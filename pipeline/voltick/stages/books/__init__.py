"""The stage that measures each book's risk, and keeps what it issued."""
