"""The one reader of terminal files. What is ambiguous is refused, with the choice to pass."""
