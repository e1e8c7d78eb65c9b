"""What a depth map is used for: height, projection and retouching."""
