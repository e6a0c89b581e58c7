"""Weather from files and providers, checked and in °C and mm."""
