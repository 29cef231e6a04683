"""Stored files. Django's `default_storage` is a `FolderStorage` or a `BucketStorage`, and a save replaces a file."""
