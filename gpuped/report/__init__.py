"""Looking into results: replays, figures and the HTML page."""
