"""The stages that sum, measure, test and publish the projection."""
