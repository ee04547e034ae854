"""What a given geography could detect. Internal; the public name is `broadstreet.power`."""
