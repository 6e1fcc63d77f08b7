"""What more effort would buy next season."""
