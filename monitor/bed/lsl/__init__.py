"""Lab Streaming Layer in and out, through pylsl, which is imported only when it is used."""
