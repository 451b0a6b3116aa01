"""The resumable run and its folder. docs/files.md describes the format."""
