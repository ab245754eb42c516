"""The stages that smooth rates over areas that are near and alike."""
