"""What a member holds: manifests and report files, how they are written, and reading them back."""
