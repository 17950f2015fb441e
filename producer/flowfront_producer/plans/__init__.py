"""Plans: runs that repeat at cron times."""
