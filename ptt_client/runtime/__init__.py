"""What everything on an event loop needs: alarms, rate limits, worker threads, and streams of events and lines."""
