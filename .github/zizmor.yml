# The workflow holds no secret and can only read, so actions are pinned by their release tags.
rules:
  unpinned-uses:
    config:
      policies:
        "*": ref-pin
