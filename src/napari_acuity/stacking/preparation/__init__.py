"""What is checked and corrected in the planes of a stack before they are fused."""
