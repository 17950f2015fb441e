# The hooks use the checkout's own environment, so they run the versions that CI runs.
repos:
  - repo: local
    hooks:
      - id: check
        name: ruff, mypy and import-linter
        entry: make check
        language: system
        pass_filenames: false
        files: \.(py|toml)$
      - id: test
        name: tests
        entry: make test
        language: system
        pass_filenames: false
        stages: [pre-push]
