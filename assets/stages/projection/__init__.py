"""The stages that extend the rates, project and calibrate."""
