"""What an installed device needs besides the recorder: its first configuration, and tidying after a kill."""
