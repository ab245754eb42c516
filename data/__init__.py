"""What ships as data: the demo country's generator, project templates and default schedules. Private."""
