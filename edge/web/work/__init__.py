"""The pages on which people who have logged in do something. Each is a screen, and the step that its form takes."""
