"""Studies, their teams, participants and sessions."""
