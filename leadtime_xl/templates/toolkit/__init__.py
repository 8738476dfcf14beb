"""What every template is drawn with."""
