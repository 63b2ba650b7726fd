"""The error for anything wrong with a user's files or flags."""


class BadInput(ValueError):
    """Names the file, the key (or line, or flag) and the cause. The file or the key may be empty."""

    def __init__(self, file: object, key: str, cause: str) -> None:
        super().__init__(str(file), key, cause)
        self.file, self.key, self.cause = str(file), key, cause

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.cause) if part)
