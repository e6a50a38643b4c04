"""Old trial tables and paper forms, from spreadsheets."""
