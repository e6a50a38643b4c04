"""What a log says about how an arm was used. docs/home.md defines each measure."""
