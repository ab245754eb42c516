"""Warnings and notes as readers get them: in their language, and without the unpublished areas."""
