"""What each analysis puts on the decision sheet."""
